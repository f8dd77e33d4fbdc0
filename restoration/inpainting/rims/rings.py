"""Tests whether the rings of pixels around a crack look like sound paint, by ring and by pixel.

A pixel's *deviation* is its difference from a smooth surface through the paint outside the mask. Each test
compares it with the deviation of the crack inside, so none depends on the exposure.
"""

from typing import NamedTuple

import cv2
import numpy as np

from restoration.inpainting.membrane import rough_membrane
from restoration.inpainting.rims.blocks import BLOCK, WIDEST, ring_sums
from restoration.jit import kernel

CRACK = WIDEST + 1  # the ring number of all that lies inside the rings
RINGS = np.arange(1, WIDEST + 1, dtype=np.uint8)[:, None, None]  # broadcasts over blocks
# Limits on a deviation, as shares of the crack's:
_MAX_RMS = 0.65  # of a ring; above it, the crack does not stand out from the paint's own texture
FLANK = 0.3  # a ring's mean, above which the ring is the crack's blurred edge
_MAX_OUTLIER = 0.35  # of one pixel, beyond all paint near it; above it, the pixel is damage
_NEAR = 2  # px of paint outside the mask with which that pixel is compared
_POLARITY_WINDOW = 9  # px within which the strongest deviation says whether a crack is dark or bright


class RingStatistics(NamedTuple):
    """Each is (rings, block rows, block columns), from the outermost ring inwards."""

    is_paint: np.ndarray  # bool: this ring and all outside it deviate far less than what lies inside
    tone: np.ndarray  # the ring's mean deviation towards the crack, as a share of that of all inside it
    contrast: np.ndarray  # root mean square deviation from this ring inwards; has one more entry, for CRACK


def ring_statistics(grey: np.ndarray, outside: np.ndarray, rings: np.ndarray) -> RingStatistics:
    """`rings` is uint8 (rows, columns): 0 outside the mask, 1 for its outermost ring, and at most CRACK."""
    pixels, squares = np.flatnonzero(rings > 0), np.zeros(rings.shape, np.float32)
    deviation = grey.take(pixels) - rough_membrane(grey, ~outside, pixels)
    squares.ravel()[pixels] = deviation * np.abs(deviation)
    polarity = np.sign(cv2.blur(squares, (_POLARITY_WINDOW, _POLARITY_WINDOW)).take(pixels))
    sums = ring_sums(deviation * polarity, pixels, rings, CRACK)
    (mean, square), (inner_mean, inner_square) = (
        x[1:] / np.maximum(x[0], 1) for x in (sums[:, :-1], np.cumsum(sums[:, ::-1], axis=1)[:, ::-1])
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # without a crack inside, no comparison holds
        rms, tone = np.sqrt(square / inner_square[1:]), mean / np.maximum(inner_mean[1:], 0)
    return RingStatistics(np.logical_and.accumulate(rms < _MAX_RMS), tone, np.sqrt(inner_square))


def drop_outliers(
    rims: np.ndarray, plane: np.ndarray, outside: np.ndarray, depth: np.ndarray, contrast: np.ndarray
) -> None:
    """Clear those `rims` that are darker or paler in `plane` than all paint `outside` the mask near them.

    That drops a scratch at the mask's edge, and spares a letter, which runs on outside. `depth` is each
    pixel's distance in px to the outside, and `contrast` that of each block's cracks.
    """
    _drop_outliers(rims, np.ascontiguousarray(plane), outside, depth, _MAX_OUTLIER * contrast)


@kernel
def _drop_outliers(
    rims: np.ndarray, plane: np.ndarray, outside: np.ndarray, depth: np.ndarray, limits: np.ndarray
) -> None:
    rows, columns = rims.shape
    for y in range(rows):
        for x in range(columns):
            if not rims[y, x]:
                continue
            radius, limit = depth[y, x] + _NEAR - 1, limits[y // BLOCK, x // BLOCK]
            darkest = palest = True
            for i in range(max(y - radius, 0), min(y + radius + 1, rows)):
                for j in range(max(x - radius, 0), min(x + radius + 1, columns)):
                    darkest &= (not outside[i, j]) | (plane[i, j] > plane[y, x] + limit)
                    palest &= (not outside[i, j]) | (plane[i, j] < plane[y, x] - limit)
                if not (darkest or palest):
                    break
            rims[y, x] = not (darkest or palest)
