"""The tint that cracks cast on the paint beside them: blur, a sharpening halo, wear, and light on cupping.

It is too weak to see pixel by pixel, yet it draws a ghost of the network, and a fill spreads it over the
crack. It is modelled as a sum of blurred copies of the cracks themselves, so it grows with their depth and
adds up between neighbours. The weights of the copies are fitted, passage by passage, to the steps between
pixels. A painted line that follows one crack has hardly any say in that fit, and so keeps its tone.
"""

import cv2
import numpy as np

from restoration.inpainting.membrane import rough_membrane
from restoration.inpainting.rims.fitting import CELL, fit_weights, pooled
from restoration.jit import kernel
from restoration.lanes import equal, load, maximum, spread, store

_BLURS = (0.6, 1.2, 2.4)  # px, beside a hairline
_HAIRLINE = 4.0  # px; beside a wider crack the blurs grow in proportion
_MOST_SCALE = 5.0  # beyond it, the blurs would outgrow the passage to which they are fitted
_SIDES = 2  # copies that tell one side of a crack from the other; they come last
_UNREAD = -0.25  # of the paint's level: stands in for the depth of a crack whose colours must not be read
# Squared standard errors that a fit must explain. Without the cracks' depth, more of it is chance.
_SIGNIFICANCE, _UNREAD_SIGNIFICANCE = 8.0, 30.0
# The ridge penalty of each copy: the prior's precision; larger values pull the tint towards 0.
# In a dense net, wide blurs of the bare mask fit the paint's own blotches, and would draw a net.
_RIDGE, _UNREAD_RIDGE = np.ones(2 * len(_BLURS) + _SIDES), np.array([1.0, 200, 1000, 30, 30])
_TEXTURE = 9  # px within which the paint's own texture is measured
_STANDS_OUT = 6.0  # a crack's squared depth, over that texture's, below which its flanks are the paint's own


def measure_tint(
    planes: np.ndarray,
    cracks: np.ndarray,
    known: np.ndarray,
    width: float,
    *,
    readable: bool,
    block: int | None = None,
) -> np.ndarray:
    """Fit the tint that the cracks cast on the paint.

    Parameters
    ----------
    planes : ndarray of float32, (C, rows, columns)
        A unit image.
    cracks, known : ndarray of bool, (rows, columns)
        The cracks, and the paint to fit to.
    width : float
        Of a typical crack, in px.
    readable : bool
        Whether the colours in the cracks are real. If not, all cracks count as equally deep.
    block : int, optional
        Fit each square of so many px by itself. By default the fit varies smoothly.

    Returns
    -------
    ndarray of float32, (C, rows, columns)
    """
    rows, columns = cracks.shape
    margins = (0, CELL - rows % CELL), (0, CELL - columns % CELL)  # at least one px, for the last step
    cracks, known = np.pad(cracks, margins), np.pad(known, margins)
    ridge_penalties, significance = (
        (_RIDGE, _SIGNIFICANCE) if readable else (_UNREAD_RIDGE, _UNREAD_SIGNIFICANCE)
    )
    count = len(ridge_penalties)
    stack = np.zeros((count + len(planes), *cracks.shape), np.float32)
    copies, tint = stack[:count], stack[count:]
    tint[:, :rows, :columns] = planes
    grey = tint.mean(0) if len(planes) > 1 else tint[0]
    paint = rough_membrane(grey, ~known)
    depth = (grey - paint if readable else np.abs(paint) * np.float32(_UNREAD)) * cracks
    depths = [np.minimum(depth, 0), np.maximum(depth, 0)] if readable else [depth]
    scale = min(max(width / _HAIRLINE, 1), _MOST_SCALE)
    _blur_copies(depths, scale, copies)
    weights = fit_weights(stack, ridge_penalties, known, block, scale, significance)
    prominence = np.ones(weights.shape[:2], np.float32)
    if readable:
        cv2.copyTo(grey, known.view(np.uint8), paint)
        prominence = _prominence(paint, depth, cracks, known, block, scale)
    weights[:, :, -_SIDES:] *= prominence[..., None, None]
    _sum_copies(copies, weights, prominence, tint)
    return tint[:, :rows, :columns]


def _blur_copies(depths: list[np.ndarray], scale: float, copies: np.ndarray) -> None:
    """Write into `copies` each map of crack depth at each blur, and then the two slopes of their sum."""
    for copy, (depth, blur) in zip(copies, ((d, b * scale) for d in depths for b in _BLURS), strict=False):
        cv2.GaussianBlur(depth, (2 * round(3 * blur) + 1,) * 2, blur, dst=copy)
    both = copies[1 : -_SIDES : len(_BLURS)].sum(0)
    for copy, (across, down) in zip(copies[-_SIDES:], ((1, 0), (0, 1)), strict=True):
        cv2.Sobel(both, -1, across, down, dst=copy, ksize=1, scale=scale)


def _prominence(
    grey: np.ndarray,
    depth: np.ndarray,
    cracks: np.ndarray,
    known: np.ndarray,
    block: int | None,
    scale: float,
) -> np.ndarray:
    """For each cell, 0 to 1: how far its cracks stand out from the paint's texture.

    Paint resembles its neighbours. So a faint crack, which is found where the paint is dark too, seems to
    have dark flanks.
    """
    texture = grey - cv2.blur(grey, (_TEXTURE, _TEXTURE))
    sums = np.dstack(
        [_cell_squares(texture, known.view(np.uint8)), _cell_squares(depth, cracks.view(np.uint8))]
    )
    rough, paint, deep, cracked = np.moveaxis(pooled(sums, block, scale), 2, 0)
    return np.maximum(1 - _STANDS_OUT * rough * cracked / (deep * paint + np.float32(1e-20)), 0)


@kernel
def _cell_squares(values: np.ndarray, where: np.ndarray) -> np.ndarray:
    """(cell rows, cell columns, 2): the sum of the squared `values` `where` it is 1, and their number."""
    rows, columns = where.shape
    sums, lines = np.zeros((rows // CELL, columns // CELL, 2), np.float32), np.zeros((2, columns), np.float32)
    for row in range(len(sums)):
        lines[:] = 0
        for y in range(row * CELL, (row + 1) * CELL):
            for x in range(columns):
                lines[0, x] += values[y, x] * values[y, x] * where[y, x]
                lines[1, x] += where[y, x]
        for x in range(columns):
            sums[row, x // CELL, 0] += lines[0, x]
            sums[row, x // CELL, 1] += lines[1, x]
    return sums


@kernel
def _sum_copies(copies: np.ndarray, weights: np.ndarray, prominence: np.ndarray, tint: np.ndarray) -> None:
    """Write the weighted sum of the `copies` into `tint`.

    A tint of its crack's sign, such as a dark one beside a dark crack, is scaled by the `prominence`.
    """
    count, rows, columns = copies.shape
    plane = rows * columns
    for y in range(rows):
        for left in range(0, columns, CELL):
            row, column, at = y // CELL, left // CELL, y * columns + left
            grey = crack = spread(0)
            for c in range(len(tint)):
                total = spread(0)
                for k in range(count):
                    total = total + load(copies, k * plane + at) * weights[row, column, k, c]
                store(tint, c * plane + at, total)
                grey = grey + total
            for k in range(1, count - _SIDES, len(_BLURS)):
                crack = crack + load(copies, k * plane + at)
            alike = equal(maximum(grey * crack, 0), grey * crack)
            for c in range(len(tint)):
                store(
                    tint,
                    c * plane + at,
                    load(tint, c * plane + at) * (1 + alike * (prominence[row, column] - 1)),
                )
