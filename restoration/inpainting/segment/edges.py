"""Sharpens the estimate where the paint has just two tones, as lettering has. The step is this project's own.

Where a pixel could be ink or page, a linear estimate gives grey; and it overshoots beside a stroke. So the
estimate is bounded by the paint nearby, and drawn towards the nearer of its two tones.
"""

import cv2
import numpy as np

from restoration.inpainting.cells import CELL, aligned_zeros, cells_with, cut
from restoration.jit import inner_kernel, kernel
from restoration.lanes import LANES, Lanes, equal, largest, load, maximum, minimum, spread, store

_AROUND = 9  # px in which the two tones are looked for
_FAINT, _STRONG = 0.15, 0.35  # contrast between them, over which the effect comes in
_MARGIN = 0.04  # of the contrast: the extremes lie beyond the typical tones
_STRENGTH = 0.8
_OVERSHOOT = 0.3  # of the contrast: how far an estimate may lie beyond the paint around it
_ENOUGH = 0.35  # share of that paint that must be known
_SMOOTHED = 3  # px each way, over which the two tones are averaged
_UNKNOWN = 1e30  # stands in for a hole, so that no minimum or maximum picks it
_REACH = _AROUND // 2 + _SMOOTHED  # px around a cell that are read
_WIDTH = 2 * CELL  # px: a cell and that reach, in whole lanes
_PLANE = _WIDTH**2  # of a window; its last rows are spare, since loads run on beyond a row's end
_ROWS = CELL + 2 * _SMOOTHED  # of a cell's extremes


def sharpen_edges(planes: np.ndarray, holes: np.ndarray, wanted: np.ndarray) -> None:
    """Draw the `wanted` pixels of `planes` (C, rows, columns) towards the nearer tone, in place."""
    surrounded = cv2.blur(~holes * np.uint8(255), (_AROUND, _AROUND)) > 255 * _ENOUGH
    holes, chosen, surrounded = (np.ascontiguousarray(x).view(np.uint8) for x in (holes, wanted, surrounded))
    _sharpen_cells(planes, holes, chosen, surrounded, cells_with(wanted))


@kernel
def _sharpen_cells(
    planes: np.ndarray, holes: np.ndarray, wanted: np.ndarray, surrounded: np.ndarray, cells: np.ndarray
) -> None:
    channels = len(planes)
    windows = aligned_zeros(channels, _PLANE).reshape(channels, _WIDTH, _WIDTH)
    unknown, bounded = aligned_zeros(_WIDTH, _WIDTH), aligned_zeros(CELL, CELL)
    extremes, scratch = aligned_zeros(2 * channels, _PLANE), aligned_zeros(2, _PLANE)
    tones, drawn = aligned_zeros(2 * channels, LANES), aligned_zeros(channels * CELL, CELL)
    for row, column in np.ndindex(cells.shape):
        if not cells[row, column]:
            continue
        top, left = row * CELL, column * CELL
        cut(holes, top - _REACH, left - _REACH, unknown)
        cut(surrounded, top, left, bounded)
        for c in range(channels):
            cut(planes[c], top - _REACH, left - _REACH, windows[c])
        _find_extremes(windows, unknown, scratch, extremes)
        _draw(windows, extremes, bounded, tones, drawn)
        _paste(drawn, wanted, top, left, planes)


@inner_kernel
def _paste(drawn: np.ndarray, wanted: np.ndarray, top: int, left: int, planes: np.ndarray) -> None:
    """Copy the `wanted` pixels of the cell at (top, left) from `drawn` into `planes`."""
    channels, rows, columns = planes.shape
    for c in range(channels):
        for y in range(top, min(top + CELL, rows)):
            line, at = c * CELL + y - top, y * columns + left
            if left + CELL <= columns:
                share, to = load(wanted, at), c * wanted.size + at
                store(planes, to, load(drawn, line * CELL) * share + load(planes, to) * (1 - share))
                continue
            for x in range(left, columns):
                if wanted[y, x]:
                    planes[c, y, x] = drawn[line, x - left]


@inner_kernel
def _find_extremes(
    windows: np.ndarray, unknown: np.ndarray, scratch: np.ndarray, extremes: np.ndarray
) -> None:
    """Write the least and the most of the paint around each pixel, from `_SMOOTHED` px before the cell on."""
    for c in range(len(windows)):
        start = c * _PLANE
        for at in range(0, _PLANE, LANES):
            value, barrier = load(windows, start + at), load(unknown, at) * _UNKNOWN
            store(scratch, at, value + barrier)
            store(scratch, _PLANE + at, value - barrier)
        # The extreme of 9 px is that of three runs of 3 px.
        for step, height in ((_WIDTH, _ROWS + 6), (3 * _WIDTH, _ROWS), (1, _ROWS), (3, _ROWS)):
            for at in range(0, height * _WIDTH, LANES):
                low = minimum(load(scratch, at + step), load(scratch, at + 2 * step))
                store(scratch, at, minimum(load(scratch, at), low))
                high = maximum(load(scratch, _PLANE + at + step), load(scratch, _PLANE + at + 2 * step))
                store(scratch, _PLANE + at, maximum(load(scratch, _PLANE + at), high))
        for at in range(0, _ROWS * _WIDTH, LANES):
            low, high = load(scratch, at), load(scratch, _PLANE + at)
            # Where nothing is known nearby, both are the estimate.
            seen = equal(minimum(low, high), low)
            own = load(windows, start + at + _AROUND // 2 * (_WIDTH + 1)) * (1 - seen)
            store(extremes, start + at, low * seen + own)
            store(extremes, len(windows) * _PLANE + start + at, high * seen + own)


@inner_kernel
def _draw(
    windows: np.ndarray, extremes: np.ndarray, bounded: np.ndarray, tones: np.ndarray, drawn: np.ndarray
) -> None:
    """Write a cell's bounded and sharpened estimate into `drawn`."""
    channels = len(windows)
    for i in range(CELL):
        width = contrast = spread(0)
        for c in range(channels):
            at = c * _PLANE + (i + _SMOOTHED) * _WIDTH + _SMOOTHED
            least, most = load(extremes, at), load(extremes, channels * _PLANE + at)
            # On bare page the extremes coincide, so no stroke runs into it, however regular the script.
            slack = (most - least) * _OVERSHOOT + (1 - load(bounded, i * CELL)) * _UNKNOWN
            value = load(windows, c * _PLANE + (i + _REACH) * _WIDTH + _REACH)
            store(drawn, (c * CELL + i) * CELL, minimum(maximum(value, least - slack), most + slack))
            width = width + (most - least) * (1 / channels)
        if largest(width) < _FAINT / 2:  # low contrast, as in most paint: skip the sums
            continue
        for c in range(channels):
            low = _box_mean(extremes, c * _PLANE + i * _WIDTH)
            high = _box_mean(extremes, (channels + c) * _PLANE + i * _WIDTH)
            store(tones, c * LANES, low)
            store(tones, (channels + c) * LANES, high)
            contrast = contrast + (high - low) * (1 / channels)
        strength = _STRENGTH * _clipped((contrast - _FAINT) * (1 / (_STRONG - _FAINT)))
        strength = strength * equal(maximum(width, _FAINT / 2), width)
        for c in range(channels):
            low, high = load(tones, c * LANES), load(tones, (channels + c) * LANES)
            value = load(drawn, (c * CELL + i) * CELL)
            place = _clipped((value - low) / maximum(high - low, 1e-6))
            tone = low + (high - low) * (_MARGIN + (1 - 2 * _MARGIN) * place * place * (3 - 2 * place))
            store(drawn, (c * CELL + i) * CELL, value + strength * (tone - value))


@inner_kernel
def _box_mean(values: np.ndarray, corner: int) -> Lanes:
    side, total = 2 * _SMOOTHED + 1, spread(0)
    for i in range(side):
        line = spread(0)
        for j in range(side):
            line = line + load(values, corner + i * _WIDTH + j)
        total = total + line
    return total * (1 / side**2)


@inner_kernel
def _clipped(values: Lanes) -> Lanes:
    return minimum(maximum(values, 0), 1)
