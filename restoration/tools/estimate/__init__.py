"""`restoration inspect`: estimates the time, memory and disk of a run from trials on a sample."""
