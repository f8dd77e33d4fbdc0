"""The metadata that image files embed: Exif, IPTC, XMP, Photoshop resources, OME and plain texts."""
