"""Writing tiled, lossless TIFF: deflate with a predictor, and pyramid levels as reduced pages."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from tifffile import TiffFile, TiffWriter

from restoration.scans.metadata import DESCRIPTION, SOFTWARE, TEXT_TAGS, XMP
from restoration.scans.scan import Scan
from restoration.scans.writers.pyramid import Level
from restoration.windows import Window

TILE = 256
_LARGEST_CLASSIC = 2**32 - 2**26  # bytes; beyond this, BigTIFF
_PHOTOMETRIC = {"min-is-white": 0, "grey": 1, "bands": 1, "RGB": 2, "CMYK": 5, "CIELab": 8, "ICCLab": 9}


def write_tiff(path: Path, levels: Iterable[Level], like: Scan, block: int) -> None:
    """Blocks are stored as they come, so that each is read once; the tile index is put in order after."""
    block = -(-block // TILE) * TILE
    levels = iter(levels)
    first = next(levels)
    with TiffWriter(path, bigtiff=_largest_size(first) > _LARGEST_CLASSIC, ome=False, shaped=False) as writer:
        for number, level in enumerate(chain([first], levels)):
            writer.write(
                chain.from_iterable(level.map(_encode_block, block)),
                shape=level.shape if level.channels == 1 else (*level.shape, level.channels),
                dtype=level.dtype,
                tile=(TILE, TILE),
                compression="adobe_deflate",
                predictor=3 if level.dtype.kind == "f" else 2,
                subfiletype=1 if number else 0,
                **_description(level, like, number),
            )
    with TiffFile(path, mode="r+") as tiff:
        for page in tiff.pages:
            _sort_tile_index(page, block)


def _largest_size(level: Level) -> int:
    """Bytes of the whole pyramid if nothing compresses, as with noise."""
    sides = [TILE * 2**number for number in range(max(level.shape).bit_length() - 7)] or [TILE]
    tiles = sum(-(-level.shape[0] // side) * -(-level.shape[1] // side) for side in sides)
    return tiles * TILE**2 * level.channels * level.dtype.itemsize


def _encode_block(window: Window, samples: np.ndarray) -> list[bytes]:
    predict = imagecodecs.floatpred_encode if samples.dtype.kind == "f" else imagecodecs.delta_encode
    encoded = []
    for tile in window.tiles(TILE):
        padded = np.zeros((TILE, TILE, samples.shape[2]), samples.dtype)
        padded[: tile.shape[0], : tile.shape[1]] = samples[tile.within(window)]
        encoded.append(bytes(imagecodecs.deflate_encode(predict(padded, axis=-2).tobytes(), level=1)))
    return encoded


def _sort_tile_index(page: Any, block: int) -> None:
    rows, columns = np.mgrid[0 : page.imagelength : TILE, 0 : page.imagewidth : TILE].reshape(2, -1)
    place_in_file = np.argsort(np.lexsort((columns // block, rows // block)))
    if (np.diff(place_in_file) != 1).any():
        for code in (324, 325):
            page.tags[code].overwrite(np.array(page.tags[code].value)[place_in_file].tolist())


def _description(level: Level, like: Scan, number: int) -> dict[str, Any]:
    encoding = level.encoding
    tags: list[tuple[Any, ...]] = [(274, "H", 1, like.orientation, False)]
    if level.dtype == np.uint16 and encoding.high < 65535:
        tags.append((281, "H", level.channels, (int(encoding.high),) * level.channels, False))
    for code, value in like.tags.items() if number == 0 else ():
        if code != DESCRIPTION:
            tags.append((code, 2 if code in TEXT_TAGS else 1 if code == XMP else 7, len(value), value, False))
    unnamed = level.channels - 1 - len(encoding.extras) if encoding.space == "bands" else 0
    return {
        "photometric": _PHOTOMETRIC[encoding.space],
        "planarconfig": "contig" if level.channels > 1 else None,
        "extrasamples": (0,) * unnamed + encoding.extras,
        "iccprofile": like.icc,
        "resolution": like.resolution.reduced(2**number) if like.resolution else None,
        "resolutionunit": like.resolution.unit if like.resolution else None,
        "description": like.tags.get(DESCRIPTION) if number == 0 else None,
        "software": SOFTWARE,
        "metadata": None,
        "extratags": tags,
    }
