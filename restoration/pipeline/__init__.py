"""Tiles, stages, resuming and clusters: the only place that imports Dask."""
