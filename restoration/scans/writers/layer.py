"""The retouching alone, to lay over the scan in an image editor."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from restoration.samples import differs
from restoration.scans.colour.encoding import ASSOCIATED, UNASSOCIATED
from restoration.scans.raw import RawRaster
from restoration.scans.scan import Scan
from restoration.scans.writers.pyramid import Read
from restoration.scans.writers.writing import write_image
from restoration.windows import Window


def write_layer(
    path: Path,
    restored: Read,
    scan: Scan,
    *,
    threads: int | None = None,
    on_block: Callable[[int], None] | None = None,
) -> None:
    """A TIFF of one page: the `restored` pixels that differ from the scan's, on transparency."""
    colours, encoding = scan.encoding.colours(scan.channels), replace(scan.encoding, extras=(UNASSOCIATED,))
    opaque = 1 if scan.dtype.kind == "f" else encoding.high

    def read(window: Window) -> np.ndarray:
        samples = restored(window)
        changed = differs(scan.read(window), samples)
        layer = np.zeros((*window.shape, colours + 1), scan.dtype)
        layer[changed, :colours], layer[changed, colours] = samples[changed, :colours], opaque
        if ASSOCIATED in scan.encoding.extras:  # its colours are multiplied by its own opacity
            return encoding.with_paint(layer, scan.paint(samples), changed)
        return layer

    raster = RawRaster(path, scan.shape, colours + 1, scan.dtype)
    like = replace(scan, raster=raster, encoding=encoding, palette=None)
    write_image(path, read, like, pyramid=False, threads=threads, on_block=on_block)
