"""Training of the detector's network and of its confidence, from a folder of works."""
