"""What a user lays over a scan: masks and example strokes."""
