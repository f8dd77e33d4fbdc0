"""Turns an array that may be larger than memory into a scan on disk."""
