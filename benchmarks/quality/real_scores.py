"""Figures for real works, where the truth is known only for a whole picture or passage."""

import numpy as np
from scipy import ndimage
from skimage.filters import sato

_SEEN_AT_ONCE = 15  # levels of 255
_HAIRLINE = 0.8  # px
_STRONGEST = 4  # per cent of a passage


def erased_ppm(before: np.ndarray, after: np.ndarray) -> float:
    """Pixels in a million of an 8-bit RGB picture that change visibly, also when blurred by a pixel."""
    change = ndimage.gaussian_filter(after.astype(np.float32) - before, 1, axes=(0, 1))
    return 1e6 * float(np.mean(np.abs(change).max(2) > _SEEN_AT_ONCE))


def cracks_left(before: np.ndarray, after: np.ndarray, *, bright: bool) -> float:
    """How much is as strong a line afterwards as the passage's strongest were, in per cent of those."""
    old, new = (sato(picture.mean(2), [_HAIRLINE], black_ridges=not bright) for picture in (before, after))
    strong = np.percentile(old, 100 - _STRONGEST)
    return 100 * np.count_nonzero(new > strong) / max(np.count_nonzero(old > strong), 1)
