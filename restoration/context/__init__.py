"""Context descriptors, after T. Ružić's thesis (2014): Gabor responses, and the gist or textons of blocks."""
