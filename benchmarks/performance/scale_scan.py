"""A densely cracked 16-bit RGB TIFF of any size, made in bounded memory by mirroring a few panels."""

import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import tifffile

from restoration.synthetic import cracked_panel
from restoration.windows import Window

LAYOUTS = ("strip", "deflate-strip", "tiles")
_PANEL = 750  # px; tiles do not keep step with it, so they differ
_TILE = 512


def write_scan(path: Path, megapixels: float, layout: str) -> float:
    """Write a scan in the proportion 4 : 3, and return the share of it that is damaged."""
    rows = round((megapixels * 1e6 * 3 / 4) ** 0.5)
    shape = rows, round(megapixels * 1e6 / rows)
    source, damaged = _source(min(_PANEL, max(rows // 2, 64)))
    options = {
        "shape": (*shape, 3),
        "dtype": np.uint16,
        "photometric": "rgb",
        "resolution": (1200, 1200),
        "bigtiff": megapixels > 600,
        "metadata": None,
    }
    if layout == "tiles":
        tiles = (_mirrored(source, window) for window in Window.whole(shape).tiles(_TILE))
        fast = {"compression": "zlib", "compressionargs": {"level": 1}, "predictor": True}
        tifffile.imwrite(path, tiles, tile=(_TILE, _TILE), **fast, **options)
    else:
        tifffile.imwrite(path, rowsperstrip=rows, **options)  # the header, and room for the strip
        _fill_strip(path, _bands(source, shape), deflate=layout == "deflate-strip")
    return damaged


def _source(side: int) -> tuple[np.ndarray, float]:
    panels = [cracked_panel((side, side), seed=seed) for seed in range(4)]
    image = np.vstack([np.hstack([panel.scan for panel in pair]) for pair in (panels[:2], panels[2:])])
    noise = np.random.default_rng(0).integers(0, 256, image.shape, np.uint16)  # a sensor fills the low bits
    return image.astype(np.uint16) * 256 + noise, float(np.mean([panel.damage for panel in panels]))


def _mirrored(source: np.ndarray, window: Window) -> np.ndarray:
    period = 2 * len(source)
    rows, columns = (np.arange(part.start, part.stop) % period for part in window.slices)
    rows, columns = (np.minimum(index, period - 1 - index) for index in (rows, columns))
    return source.take(rows, axis=0).take(columns, axis=1)


def _bands(source: np.ndarray, shape: tuple[int, int]) -> Iterator[bytes]:
    for top in range(0, shape[0], 64):
        yield _mirrored(source, Window(top, 0, min(top + 64, shape[0]), shape[1])).tobytes()


def _fill_strip(path: Path, bands: Iterator[bytes], *, deflate: bool) -> None:
    """No library writes a strip piece by piece, so it goes behind a header that is then put right."""
    with tifffile.TiffFile(path) as tiff:
        start = tiff.pages.first.dataoffsets[0]
    packer = zlib.compressobj(1)
    with path.open("r+b") as file:
        file.seek(start)
        for band in bands:
            file.write(packer.compress(band) if deflate else band)
        file.write(packer.flush() if deflate else b"")
        size = file.truncate() - start
    with tifffile.TiffFile(path, mode="r+") as tiff:
        tiff.pages.first.tags["StripByteCounts"].overwrite(size)
        tiff.pages.first.tags["Compression"].overwrite(8 if deflate else 1)
