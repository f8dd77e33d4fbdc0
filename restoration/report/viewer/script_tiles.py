"""Full-size tiles, stored as scripts.

A browser lets a page on a drive show an image file but not read its pixels, so it could not save a figure.
It may read an image that a script hands it as a data URL. Such a script takes the place of the image file,
and is a third larger.
"""

import base64
from pathlib import Path

SUFFIX = ".js"  # after the image's own
_TYPES = {".jpg": b"image/jpeg", ".png": b"image/png"}
_START, _END = b'tileData("data:%s;base64,', b'");\n'  # tiles.js has the function


def stored(path: Path, image: bytes) -> bytes:
    """What the file at `path` is to hold for a JPEG or PNG."""
    if path.suffix != SUFFIX:
        return image
    return _START % _TYPES[path.suffixes[-2]] + base64.b64encode(image) + _END


def read_image(path: Path) -> bytes:
    """The JPEG or PNG of any tile."""
    content = path.read_bytes()
    return base64.b64decode(content.partition(b",")[2][: -len(_END)]) if path.suffix == SUFFIX else content
