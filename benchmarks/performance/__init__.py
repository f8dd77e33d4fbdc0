"""Time, memory and disk of whole runs."""
