"""Virtual restoration of digitized paintings."""
