"""Settings, declared once for the flags, the recipes and the Python API."""
