"""The run folder: its names, lock, ledger, cache keys, stored models and progress."""
