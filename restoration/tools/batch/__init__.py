"""`restoration batch`: checks the rows of a manifest, and restores them one after another."""
