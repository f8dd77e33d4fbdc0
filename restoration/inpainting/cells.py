"""Square cells of a picture. Kernels visit only those with masked pixels, so their time follows the mask."""

import cv2
import numpy as np
from numba.extending import register_jitable
from scipy.ndimage import find_objects

from restoration.jit import inner_kernel, kernel
from restoration.lanes import LANES, load, store
from restoration.windows import Window

CELL = LANES  # px a side; a row of a cell fills the lanes
_PART_COST = 128**2  # px that take as long as the calls for one more part


def parts(mask: np.ndarray, halo: int, step: int = CELL) -> list[tuple[Window, Window]]:
    """Pairs of windows: one around a group of True pixels of a bool `mask`, and the same with its `halo`.

    The first windows cover all True pixels, and may overlap. All start on multiples of `step`, itself one of
    CELL. There is just one pair unless several hold less work.
    """
    cells, whole = cells_with(mask).view(np.uint8), Window.whole(mask.shape)
    if not cells.any():
        return []
    reach = -(-halo // CELL)
    _, groups = cv2.connectedComponents(cv2.dilate(cells, np.ones((2 * reach + 1,) * 2, np.uint8)))
    boxes = [Window(*(CELL * side for side in Window.of(box))) for box in find_objects(groups * cells)]
    choices = (
        [(box.aligned(step).clipped(whole), box.grown(halo).aligned(step).clipped(whole)) for box in choice]
        for choice in ([Window.around(boxes)], boxes)
    )
    return min(choices, key=lambda pairs: sum(around.area + _PART_COST for _, around in pairs))


def cells_with(mask: np.ndarray) -> np.ndarray:
    """bool (cell rows, cell columns): the cells in which a bool `mask` has a True pixel."""
    return _cells_with(np.ascontiguousarray(mask).view(np.uint8))


@kernel
def _cells_with(mask: np.ndarray) -> np.ndarray:
    rows, columns = mask.shape
    cells = np.empty((-(-rows // CELL), -(-columns // CELL)), np.bool_)
    line = np.empty(cells.shape[1] * CELL, np.uint8)
    for row in range(len(cells)):
        line[:] = 0
        for y in range(row * CELL, min((row + 1) * CELL, rows)):
            for x in range(columns):
                line[x] |= mask[y, x]
        for column in range(cells.shape[1]):
            found = 0
            for x in range(CELL):
                found |= line[column * CELL + x]
            cells[row, column] = found
    return cells


@register_jitable  # a kernel would be compiled again for each constant that it is given
def aligned_zeros(rows: int, columns: int) -> np.ndarray:
    """A float32 array that starts on a line of the cache. Lanes that straddle two take 1.6 times as long."""
    room = np.zeros(rows * columns + LANES, np.float32)
    start = -np.intp(room.ctypes.data // room.itemsize) % LANES
    return room[start : start + rows * columns].reshape(rows, columns)


@inner_kernel
def cut(plane: np.ndarray, top: int, left: int, window: np.ndarray) -> None:
    """Fill a float32 `window`, whole lanes wide, from (top, left) of a `plane` that is mirrored at its edges.

    Both are contiguous, and `plane` is float32 or uint8.
    """
    (rows, columns), (height, width) = plane.shape, window.shape
    for i in range(height):
        y = _mirrored(top + i, rows)
        for start in range(0, width, LANES):
            if 0 <= left + start <= columns - LANES:
                store(window, i * width + start, load(plane, y * columns + left + start))
            else:
                for j in range(start, start + LANES):
                    window[i, j] = plane[y, _mirrored(left + j, columns)]


@inner_kernel
def _mirrored(index: int, count: int) -> int:
    return max(count - 1 - abs(count - 1 - abs(index)), 0)


@kernel
def block_sums(values: np.ndarray, where: np.ndarray, side: int) -> np.ndarray:
    """(block rows, block columns, 2): in each square of `side` px, the sum of `values` `where` a bool map is
    True, and their number.
    """
    rows, columns = where.shape
    sums = np.empty((-(-rows // side), -(-columns // side), 2), np.float32)
    lines = np.empty((2, sums.shape[1] * side), np.float32)
    for row in range(len(sums)):
        lines[:] = 0
        for y in range(row * side, min((row + 1) * side, rows)):
            for x in range(columns):
                lines[0, x] += values[y, x] * np.float32(where[y, x])
                lines[1, x] += np.float32(where[y, x])
        for column in range(sums.shape[1]):
            total = count = np.float32(0)
            for x in range(np.uint64(column * side), np.uint64((column + 1) * side)):
                total, count = total + lines[0, x], count + lines[1, x]
            sums[row, column, 0], sums[row, column, 1] = total, count
    return sums


@kernel
def grey_of(planes: np.ndarray) -> np.ndarray:
    """The mean of float32 `planes` (C, rows, columns), in one pass over them."""
    channels, rows, columns = planes.shape
    grey, share = np.empty((rows, columns), np.float32), np.float32(1 / channels)
    for y in range(rows):
        for x in range(columns):
            grey[y, x] = planes[0, y, x] * share
        for c in range(1, channels):
            for x in range(columns):
                grey[y, x] += planes[c, y, x] * share
    return grey
