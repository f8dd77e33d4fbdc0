"""Other images of the painting: their alignment as tasks, and their place in a run."""
