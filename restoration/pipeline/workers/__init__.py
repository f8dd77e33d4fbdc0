"""Where tasks run, and how they are handed out: the only place that imports Dask."""
