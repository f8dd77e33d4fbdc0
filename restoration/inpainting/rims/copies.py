"""Blurred copies of the cracks' depth, of which their tint is a weighted sum.

They are made for a short *run* of cells at a time, and made again when next needed. That is quicker than
keeping them, and leaves out the paint that no crack is near.
"""

from typing import NamedTuple

import cv2
import numpy as np

from restoration.inpainting.cells import CELL, aligned_zeros, cells_with, cut
from restoration.jit import inner_kernel, kernel
from restoration.lanes import LANES, load, load_one, maximum, minimum, spread, store

BLURS = (0.6, 1.2, 2.4)  # px, beside a hairline
SIDES = 2  # copies that tell one side of a crack from the other; they come last
MIDDLE = 1  # the blur whose slopes those are
_LONGEST = 8  # cells of a run
_TOGETHER = 4 * LANES  # px that are blurred at once


class Copies(NamedTuple):
    """What the copies are made from."""

    depth: np.ndarray  # float32 (rows, columns): how much paler than the paint each crack is; 0 elsewhere
    signs: int  # 1: only dark cracks have copies; 2: then come those of the bright ones
    taps: np.ndarray  # float32 (blurs, 2 radius + 1): each blur's weights, from the start of its row
    radii: np.ndarray  # of each blur, in px
    slope_scale: float
    runs: np.ndarray  # (n, 3): row, first column and number of the cells in which any copy is not 0


def plan_copies(depth: np.ndarray, cracks: np.ndarray, signs: int, scale: float) -> Copies:
    """The copies of the `depth` of bool `cracks`, blurred `scale` times as far as beside a hairline."""
    radii = np.array([round(3 * blur * scale) for blur in BLURS])
    taps = np.zeros((len(BLURS), 2 * radii[-1] + 1), np.float32)
    for row, blur, side in zip(taps, BLURS, (2 * radii + 1).tolist(), strict=True):
        row[:side] = cv2.getGaussianKernel(side, blur * scale, cv2.CV_32F).ravel()
    square = np.ones((2 * radii[-1] + 3,) * 2, np.uint8)  # one px more, for the steps
    return Copies(
        depth, signs, taps, radii, float(scale), _runs(cells_with(cv2.dilate(cracks.view(np.uint8), square)))
    )


@kernel
def _runs(cells: np.ndarray) -> np.ndarray:
    runs, count = np.empty((cells.size, 3), np.intp), 0
    for row, column in np.ndindex(cells.shape):
        if not cells[row, column]:
            continue
        if column and cells[row, column - 1] and runs[count - 1, 2] < _LONGEST:
            runs[count - 1, 2] += 1
        else:
            runs[count, 0], runs[count, 1], runs[count, 2], count = row, column, 1, count + 1
    return runs[:count]


@kernel
def room_for(copies: Copies) -> np.ndarray:
    """Flat planes for `blur_run`: one a copy, and three for work in hand."""
    radius, count = copies.radii[-1], copies.signs * len(BLURS) + SIDES
    size = (CELL + 3 + 2 * radius) * _width(np.intp(_LONGEST), radius) + _TOGETHER + LANES
    return aligned_zeros(count + 3, size)


@kernel
def blur_run(copies: Copies, run: int, room: np.ndarray) -> tuple[int, int]:
    """Write a run's copies into the first planes of `room`, with one more row and column than it has.

    Returns the place of the run's first pixel in a plane, and the length of a row there.
    """
    row, column, cells = copies.runs[run, 0], copies.runs[run, 1], copies.runs[run, 2]
    radius, size = copies.radii[-1], room.shape[1]
    width, height = _width(cells, radius), CELL + 3 + 2 * radius
    depth, signed, halfway = (len(room) - 3) * size, (len(room) - 2) * size, (len(room) - 1) * size
    window = room[-3, : height * width].reshape(height, width)
    cut(copies.depth, row * CELL - 1 - radius, column * CELL - radius, window)
    # The slopes of rows 0 to CELL need rows -1 to CELL + 1.
    start, stop = radius * width, (radius + CELL + 3) * width
    for sign in range(copies.signs):
        for at in range(0, height * width, LANES):
            value = load(room, depth + at)
            store(room, signed + at, maximum(value, 0) if sign else minimum(value, 0))
        for blur in range(len(BLURS)):
            taps, to = copies.taps[blur, : 2 * copies.radii[blur] + 1], (sign * len(BLURS) + blur) * size
            _convolve(room, signed + start, halfway + start, stop - start, taps, width)
            _convolve(room, halfway + start, to + start, stop - start, taps, np.intp(1))
    slopes = copies.signs * len(BLURS) * size
    for at in range(start + width, stop - width, LANES):
        across = down = spread(0)
        for sign in range(copies.signs):
            middle = (sign * len(BLURS) + MIDDLE) * size + at
            across = across + (load(room, middle + 1) - load(room, middle - 1))
            down = down + (load(room, middle + width) - load(room, middle - width))
        store(room, slopes + at, across * copies.slope_scale)
        store(room, slopes + size + at, down * copies.slope_scale)
    return start + width + radius, width


@inner_kernel
def _width(cells: np.intp, radius: int) -> int:
    return int(cells + 2 * radius // CELL + 1) * CELL


@inner_kernel
def _convolve(
    room: np.ndarray, source: int, target: int, count: int, taps: np.ndarray, step: int | np.intp
) -> None:
    """Filter `count` values, and a few more, with `taps` that lie `step` places apart."""
    for n in range(0, count, _TOGETHER):
        a = b = c = d = spread(0)
        for k in range(len(taps)):
            at, tap = source + n + (k - len(taps) // 2) * step, load_one(taps, k)
            a, b = a + tap * load(room, at), b + tap * load(room, at + LANES)
            c, d = c + tap * load(room, at + 2 * LANES), d + tap * load(room, at + 3 * LANES)
        for k, total in enumerate((a, b, c, d)):
            store(room, target + n + k * LANES, total)
