"""The retouching alone, to lay over the scan in an image editor."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from restoration.samples import differs
from restoration.scans.colour.encoding import ASSOCIATED, UNASSOCIATED, Encoding
from restoration.scans.scan import Scan
from restoration.scans.writers.draft import Draft
from restoration.scans.writers.writing import image_draft


def layer_draft(path: Path, scan: Scan) -> Draft:
    """Of a TIFF of one page, with the scan's colours and an opacity."""
    channels = scan.encoding.colours(scan.channels) + 1
    return replace(image_draft(path, scan, pyramid=False), channels=channels, encoding=_encoding(scan))


def layer_samples(scan: Scan, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """The pixels of `after` that differ from `before`, on transparency."""
    colours, encoding, changed = scan.encoding.colours(scan.channels), _encoding(scan), differs(before, after)
    layer = np.zeros((*changed.shape, colours + 1), scan.dtype)
    layer[changed, :colours] = after[changed, :colours]
    layer[changed, colours] = 1 if scan.dtype.kind == "f" else encoding.high
    if ASSOCIATED in scan.encoding.extras:  # its colours are multiplied by its own opacity
        return encoding.with_paint(layer, scan.paint(after), changed)
    return layer


def _encoding(scan: Scan) -> Encoding:
    return replace(scan.encoding, extras=(UNASSOCIATED,))
