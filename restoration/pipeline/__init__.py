"""The way of a scan through its stages. Start at `run.py`."""
