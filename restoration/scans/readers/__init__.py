"""From a file to a scan that is read by windows: TIFF, Zarr, JPEG and PNG."""
