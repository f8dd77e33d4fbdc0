"""Training of the learned stage of crack detection, on simulated paintings alone."""
