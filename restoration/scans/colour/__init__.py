"""What samples mean, and their true colour."""
