"""The thesis's three line detectors and their vote. They say where a line is, not what made it."""
