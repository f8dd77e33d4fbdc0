"""What a user lays over a scan: masks, example strokes and corrections."""
