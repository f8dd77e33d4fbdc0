"""The retouching alone, to lay over the scan in an image editor.

Its alpha is declared as associated (premultiplied), since Photoshop takes any other for a spare channel. It
is 0 or full, over colours of 0, so the samples are right under either reading. For that, zero has to be
black: signed and min-is-white samples are converted as editors convert the scan.
"""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from restoration.samples import differs
from restoration.scans.colour.encoding import ASSOCIATED, Encoding
from restoration.scans.scan import Scan
from restoration.scans.writers.draft import Draft
from restoration.scans.writers.writing import image_draft

log = logging.getLogger("restoration")


def layer_draft(path: Path, scan: Scan) -> Draft:
    """The draft of a one-page TIFF with the scan's colour channels and an alpha channel."""
    colours, dtype = scan.encoding.colours(scan.channels), _dtype(scan)
    if scan.colour == "bands":
        log.warning(
            "%s has %d bands and then its alpha, which image editors do not show.", path.name, colours
        )
    low, high = (scan.encoding.low, scan.encoding.high) if dtype.kind == "f" else (0, np.iinfo(dtype).max)
    space = scan.encoding.space
    encoding = Encoding("grey" if space == "min-is-white" else space, low, high, (ASSOCIATED,))
    # Editors place a layer by its resolution, so that stays the file's even if the user gave another scale.
    draft = image_draft(path, replace(scan, pixel_size_um=None), pyramid=False)
    return replace(draft, channels=colours + 1, dtype=dtype, encoding=encoding)


def layer_samples(scan: Scan, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The pixels of `after` that differ from `before`, on transparency.

    Both are (rows, columns, channels) samples of `scan`. The result is (rows, columns, colours + 1).
    """
    changed, dtype = differs(before, after), _dtype(scan)
    colours = _as_editors_show(scan, after[changed][None])[0]
    layer = np.zeros((*changed.shape, colours.shape[1] + 1), dtype)
    layer[changed, :-1] = colours
    layer[changed, -1] = 1 if dtype.kind == "f" else np.iinfo(dtype).max
    return layer


def _dtype(scan: Scan) -> np.dtype:
    return np.dtype(scan.dtype.str.replace("i", "u"))


def _as_editors_show(scan: Scan, samples: np.ndarray) -> np.ndarray:
    """The colour channels in the layer's type: not premultiplied, from black at 0 to the type's white."""
    encoding, dtype = scan.encoding, _dtype(scan)
    colours = samples[..., : encoding.colours(scan.channels)]
    if ASSOCIATED in encoding.extras:
        everywhere = np.ones(samples.shape[:2], bool)
        colours = replace(encoding, extras=()).with_paint(colours, encoding.paint(samples), everywhere)
    if dtype.kind == "f":
        return encoding.low + encoding.high - colours if scan.colour == "min-is-white" else colours
    white = np.iinfo(dtype).max
    if scan.colour == "CIELab":  # TIFF's own Lab has these very bits, though libvips declares them signed
        return colours.astype(dtype)
    if scan.bits:
        lowest = -(2 ** (scan.bits - 1)) if scan.dtype.kind == "i" else 0
        colours = np.rint((colours.astype(np.float64) - lowest) * (white / (2**scan.bits - 1))).astype(dtype)
    elif scan.dtype.kind == "i":
        colours = (colours.astype(np.int64) - np.iinfo(scan.dtype).min).astype(dtype)
    return white - colours if scan.colour == "min-is-white" else colours
