"""What the zooming viewer shows: pyramids of tiles, layers and IIIF."""
