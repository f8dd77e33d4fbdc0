"""The metadata that image files embed: Exif, IPTC, XMP, Photoshop resources and plain texts."""
