"""Arguments in, messages out. Modules here import NumPy and the pipeline only when a command runs."""

from restoration.cli.app import main

__all__ = ["main"]
