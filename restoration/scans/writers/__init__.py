"""Writing results and maps, as TIFF or OME-Zarr."""
