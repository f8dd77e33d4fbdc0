"""`restoration compare`: tries fill methods on one detail, and draws them side by side."""
