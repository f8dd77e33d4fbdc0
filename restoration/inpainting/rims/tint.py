"""The tint that cracks cast on the paint beside them: blur, a sharpening halo, wear, and light on cupping.

It is too weak to see pixel by pixel, yet it draws a ghost of the network, and a fill spreads it over the
crack. It is modelled as a sum of blurred copies of the cracks themselves, so it grows with their depth and
adds up between neighbours. The weights of the copies are fitted, passage by passage, to the steps between
pixels. A painted line that follows one crack has hardly any say in that fit, and so keeps its tone.
"""

import cv2
import numpy as np

from restoration.inpainting.cells import CELL, block_sums, grey_of
from restoration.inpainting.membrane import rough_membrane
from restoration.inpainting.rims.copies import BLURS, MIDDLE, SIDES, Copies, blur_run, plan_copies, room_for
from restoration.inpainting.rims.fitting import fit_weights, pooled
from restoration.jit import kernel
from restoration.lanes import equal, load, load_one, maximum, spread, store

_HAIRLINE = 4.0  # px; beside a wider crack the blurs grow in proportion
_MOST_SCALE = 5.0  # beyond it, the blurs would outgrow the passage to which they are fitted
_UNREAD = -0.25  # of the paint's level: stands in for the depth of a crack whose colours must not be read
# Squared standard errors that a fit must explain. Without the cracks' depth, more of it is chance.
_SIGNIFICANCE, _UNREAD_SIGNIFICANCE = 8.0, 30.0
# The ridge penalty of each copy: the prior's precision; larger values pull the tint towards 0.
# In a dense net, wide blurs of the bare mask fit the paint's own blotches, and would draw a net.
_RIDGE, _UNREAD_RIDGE = np.ones(2 * len(BLURS) + SIDES), np.array([1.0, 200, 1000, 30, 30])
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
    ridge_penalties, significance = (
        (_RIDGE, _SIGNIFICANCE) if readable else (_UNREAD_RIDGE, _UNREAD_SIGNIFICANCE)
    )
    planes, scale = np.ascontiguousarray(planes), min(max(width / _HAIRLINE, 1), _MOST_SCALE)
    grey, depth, hidden = grey_of(planes), np.zeros(cracks.shape, np.float32), np.flatnonzero(~known)
    paint = rough_membrane(grey, ~known, hidden)
    deep = grey.take(hidden) - paint if readable else np.abs(paint) * np.float32(_UNREAD)
    depth.ravel()[hidden] = deep * cracks.take(hidden)
    copies = plan_copies(depth, cracks, 2 if readable else 1, scale)
    weights = fit_weights(copies, planes, ridge_penalties, known, block, scale, significance)
    prominence = np.ones(weights.shape[:2], np.float32)
    if readable:
        grey.ravel()[hidden] = paint
        prominence = _prominence(grey, depth, cracks, known, block, scale)
    weights[:, :, -SIDES:] *= prominence[..., None, None]
    tint = np.zeros((len(planes), CELL * weights.shape[0], CELL * weights.shape[1]), np.float32)
    _sum_copies(copies, weights, prominence, tint)
    return tint[:, : len(cracks), : cracks.shape[1]]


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
    squares = cv2.blur(grey, (_TEXTURE, _TEXTURE))
    np.square(np.subtract(grey, squares, out=squares), out=squares)
    sums = np.dstack(
        [block_sums(squares, known, CELL), block_sums(np.square(depth, out=squares), cracks, CELL)]
    )
    rough, paint, deep, cracked = np.moveaxis(pooled(sums, block, scale), 2, 0)
    return np.maximum(1 - _STANDS_OUT * rough * cracked / (deep * paint + np.float32(1e-20)), 0)


@kernel
def _sum_copies(copies: Copies, weights: np.ndarray, prominence: np.ndarray, tint: np.ndarray) -> None:
    """Write the weighted sum of the `copies` into `tint`, whose sides are whole cells.

    A tint of its crack's sign, such as a dark one beside a dark crack, is scaled by the `prominence`.
    """
    (channels, rows, columns), count, room = tint.shape, weights.shape[2], room_for(copies)
    totals, size = np.empty((channels, CELL), np.float32), room.shape[1]
    for run, (row, first, cells) in enumerate(copies.runs):
        if not weights[row, first : first + cells].any():
            continue
        corner, width = blur_run(copies, run, room)
        for i, cell in np.ndindex(CELL, cells):
            at, column = corner + i * width + cell * CELL, first + cell
            own = (row * weights.shape[1] + column) * count * channels
            grey = crack = spread(0)
            for c in range(channels):
                total = spread(0)
                for k in range(count):
                    total = total + load(room, k * size + at) * load_one(weights, own + k * channels + c)
                store(totals, c * CELL, total)
                grey = grey + total
            for k in range(MIDDLE, count - SIDES, len(BLURS)):
                crack = crack + load(room, k * size + at)
            factor = 1 + equal(maximum(grey * crack, 0), grey * crack) * (prominence[row, column] - 1)
            for c in range(channels):
                to = (c * rows + row * CELL + i) * columns + column * CELL
                store(tint, to, load(totals, c * CELL) * factor)
