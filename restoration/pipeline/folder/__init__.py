"""The run folder: its names, lock, ledger, review choices and progress."""
