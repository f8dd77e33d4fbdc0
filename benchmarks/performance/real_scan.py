"""A real scan as a tiled TIFF, whole or its middle, from a file or from a folder of Zoomify tiles."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import tifffile
from PIL import Image

from restoration.scans import open_scan
from restoration.scans.raster import paste
from restoration.windows import Window

_TILE = 512


def write_real_scan(source: Path, path: Path, megapixels: float | None = None) -> None:
    """With `megapixels`, only a square of that size in the middle."""
    if (source / "ImageProperties.xml").exists():
        shape, read = _zoomify(source)
    else:
        shape, read = (scan := open_scan(source)).shape, scan.read
    area = Window.whole(shape)
    if megapixels:
        side = round(1000 * megapixels**0.5)
        top, left = ((length - side) // 2 for length in shape)
        area = Window(top, left, top + side, left + side).clipped(area)
    first = read(Window(0, 0, 1, 1))
    tifffile.imwrite(
        path,
        map(read, area.tiles(_TILE)),
        shape=(*area.shape, first.shape[2]),
        dtype=first.dtype,
        tile=(_TILE, _TILE),
        compression="zlib",
        compressionargs={"level": 1},
        predictor=True,
        bigtiff=True,
        metadata=None,
    )


def _zoomify(folder: Path) -> tuple[tuple[int, int], Callable[[Window], np.ndarray]]:
    """The shape of its finest level, and a reader of that."""
    properties = ElementTree.parse(folder / "ImageProperties.xml").getroot().attrib
    rows, columns, side = (int(properties[name]) for name in ("HEIGHT", "WIDTH", "TILESIZE"))
    files = {tuple(map(int, re.findall(r"\d+", path.stem))): path for path in folder.glob("TileGroup*/*.jpg")}
    level = max(files)[0]

    def read(window: Window) -> np.ndarray:
        pixels = np.empty((*window.shape, 3), np.uint8)
        for tile in window.aligned(side).clipped(Window(0, 0, rows, columns)).tiles(side):
            with Image.open(files[level, tile.left // side, tile.top // side]) as image:
                paste(pixels, window, np.asarray(image.convert("RGB")), tile)
        return pixels

    return (rows, columns), read
