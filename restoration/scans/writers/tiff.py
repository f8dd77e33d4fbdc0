"""Writing tiled, lossless TIFF: deflate with a predictor, and pyramid levels as reduced pages."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
from tifffile import DATATYPE, FILETYPE, PHOTOMETRIC, PREDICTOR, TiffFile, TiffWriter

from restoration.scans.metadata import SOFTWARE, TEXT_TAGS, Tag
from restoration.scans.scan import Scan
from restoration.scans.writers.pyramid import Level
from restoration.windows import Window

TILE = 256
_LARGEST_CLASSIC = 2**32 - 2**26  # bytes; beyond this, BigTIFF
_PHOTOMETRIC = {
    "min-is-white": PHOTOMETRIC.MINISWHITE,
    "grey": PHOTOMETRIC.MINISBLACK,
    "bands": PHOTOMETRIC.MINISBLACK,
    "RGB": PHOTOMETRIC.RGB,
    "CMYK": PHOTOMETRIC.SEPARATED,
    "CIELab": PHOTOMETRIC.CIELAB,
    "ICCLab": PHOTOMETRIC.ICCLAB,
}
_TAG_TYPES: dict[int, DATATYPE] = dict.fromkeys(TEXT_TAGS, DATATYPE.ASCII) | {Tag.XMP: DATATYPE.BYTE}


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
                predictor=PREDICTOR.FLOATINGPOINT if level.dtype.kind == "f" else PREDICTOR.HORIZONTAL,
                subfiletype=FILETYPE.REDUCEDIMAGE if number else FILETYPE.UNDEFINED,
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
        for code in (Tag.TILE_OFFSETS, Tag.TILE_BYTE_COUNTS):
            page.tags[code].overwrite(np.array(page.tags[code].value)[place_in_file].tolist())


def _description(level: Level, like: Scan, number: int) -> dict[str, Any]:
    encoding = level.encoding
    tags: list[tuple[Any, ...]] = [(Tag.ORIENTATION, "H", 1, like.orientation, False)]
    if level.dtype == np.uint16 and encoding.high < 65535:
        tags.append(
            (Tag.MAX_SAMPLE_VALUE, "H", level.channels, (int(encoding.high),) * level.channels, False)
        )
    for code, value in like.tags.items() if number == 0 else ():
        if code != Tag.DESCRIPTION:
            tags.append((code, _TAG_TYPES.get(code, DATATYPE.UNDEFINED), len(value), value, False))
    unnamed = level.channels - 1 - len(encoding.extras) if encoding.space == "bands" else 0
    return {
        "photometric": _PHOTOMETRIC[encoding.space],
        "planarconfig": "contig" if level.channels > 1 else None,
        "extrasamples": (0,) * unnamed + encoding.extras,
        "iccprofile": like.icc,
        "resolution": like.resolution.reduced(2**number) if like.resolution else None,
        "resolutionunit": like.resolution.unit if like.resolution else None,
        "description": like.tags.get(Tag.DESCRIPTION) if number == 0 else None,
        "software": SOFTWARE,
        "metadata": None,
        "extratags": tags,
    }
