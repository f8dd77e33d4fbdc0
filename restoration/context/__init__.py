"""What surrounds a patch: Gabor responses, and blocks described by their gist or their textons."""
