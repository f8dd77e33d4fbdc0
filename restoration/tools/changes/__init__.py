"""`restoration changes`: the cracks and losses that are new since an earlier photograph."""
