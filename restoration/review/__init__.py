"""The local page on which a conservator corrects a restoration, and its server."""
