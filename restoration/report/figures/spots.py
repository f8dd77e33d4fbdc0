"""Choosing places to show: the best cells of each block, and then the best of those that lie apart."""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from restoration.windows import Window

_USUAL_WIDTH = 3  # px, of a crack
_GAP = 12  # spots are kept this part of the picture's longer side apart


class Spot(NamedTuple):
    score: float
    window: Window


def spot_size(crack_width: float | None, smallest: int) -> int:
    """A side in px that shows cracks of this width about as `smallest` shows cracks of 3 px."""
    return smallest << int(np.clip(np.rint(np.log2((crack_width or _USUAL_WIDTH) / _USUAL_WIDTH)), 0, 2))


def cell_sums(plane: np.ndarray, side: int) -> np.ndarray:
    """Sums of one block's bool, uint8 or float32 plane over squares of `side`; the last may be smaller."""
    tops, lefts = (np.arange(0, size, side) for size in plane.shape)
    values = plane.view(np.uint8) if plane.dtype == bool else plane
    bands = [cv2.reduce(values[top : top + side], 0, cv2.REDUCE_SUM, dtype=cv2.CV_64F)[0] for top in tops]
    return np.add.reduceat(bands, lefts, axis=1)


def best_cells(scores: np.ndarray, block: Window, side: int, count: int) -> list[Spot]:
    """The `count` best of the block's cells of `side` px; `scores` has one for each, as `cell_sums` gives."""
    order = np.argsort(-scores, axis=None, kind="stable")[:count]
    spots = []
    for row, column in zip(*np.unravel_index(order, scores.shape), strict=True):
        top, left = block.top + int(row) * side, block.left + int(column) * side
        spots.append(Spot(float(scores[row, column]), Window(top, left, top + side, left + side)))
    return [spot for spot in spots if spot.score > 0]


def pick_apart(spots: Iterable[Spot], count: int, area: Window, taken: Iterable[Window] = ()) -> list[Window]:
    """The best spots, moved inside `area`. They never overlap, and are well apart where there is room."""
    ranked = [_moved_inside(spot.window, area) for spot in sorted(spots, reverse=True)]
    taken = list(taken)
    chosen: list[Window] = []
    for gap in (max(area.shape) // _GAP, 0):
        for window in ranked:
            if len(chosen) < count and not any(window.grown(gap).clipped(o).area for o in taken + chosen):
                chosen.append(window)
    return sorted(chosen, key=ranked.index)


def _moved_inside(window: Window, area: Window) -> Window:
    rows, columns = window.shape
    top = max(min(window.top, area.bottom - rows), area.top)
    left = max(min(window.left, area.right - columns), area.left)
    return Window(top, left, top + rows, left + columns).clipped(area)
