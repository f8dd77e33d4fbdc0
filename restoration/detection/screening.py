"""The first pass over a large work with few cracks: finds the passages that are worth the whole detector."""

from itertools import combinations
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from restoration.detection import working
from restoration.detection.model import DetectionModel
from restoration.detection.network import screen
from restoration.detection.sampling import Reader
from restoration.detection.segments import CELL
from restoration.windows import Window

_MARGIN = 112  # working px around a tile that bear on its passages
_SIDE = 7  # cells along a passage
# The mean square of the screen's answers in a passage. Sound paint gets many small ones, and a hairline
# across the passage gives about 0.06.
_SUSPECT = 0.02
_AROUND = 4  # cells by which a passage is widened
_CONTEXT = 96  # working px around a passage that the detector sees


class Passage(NamedTuple):
    window: Window  # of the scan, on the grid of blocks: all that the network is to see
    cells: np.ndarray  # bool, for each cell of that window: whether lines there are judged


def passages(read: Reader, area: Window, tile: Window, model: DetectionModel) -> list[Passage]:
    """Those of `tile` and around it. They share no cell. The arguments are those of `judgement.judge`."""
    factor, outer = model.factors[0], model.network_window(tile, 0).clipped(area).aligned(model.alignment)
    seen = tile.grown(_MARGIN * factor).aligned(model.alignment).clipped(area)
    view, opaque = read(seen)
    answers = working.halve(screen.chances(working.reduce(view, factor, model.gain, opaque))[..., None] ** 2)

    def in_cells(window: Window) -> Window:
        return Window(*(side // (CELL * factor) for side in window.moved(-outer.top, -outer.left)))

    suspect, own = np.zeros(in_cells(outer).shape, np.uint8), in_cells(tile.aligned(CELL * factor))
    suspect[in_cells(seen.aligned(model.alignment)).slices] = cv2.blur(answers, (_SIDE, _SIDE)) > _SUSPECT
    labels, _ = ndimage.label(cv2.dilate(suspect, np.ones((2 * _AROUND + 1,) * 2, np.uint8)), np.ones((3, 3)))
    groups: dict[tuple[int, ...], Window] = {}
    for number, slices in enumerate(ndimage.find_objects(labels), 1):
        if (labels[own.grown(1).clipped(in_cells(outer)).slices] == number).any():
            window = Window(*(side * CELL * factor for side in Window.of(slices))).moved(*outer[:2])
            groups[number,] = window.grown(_CONTEXT * factor).aligned(model.alignment).clipped(outer)
    return [
        Passage(window, np.isin(labels[in_cells(window).slices], numbers))
        for numbers, window in _merged(groups).items()
    ]


def _merged(groups: dict[tuple[int, ...], Window]) -> dict[tuple[int, ...], Window]:
    """Joins windows for as long as that leaves fewer pixels to work on."""

    def saving(pair: tuple[tuple[int, ...], ...]) -> int:
        windows = [groups[numbers] for numbers in pair]
        return sum(window.area for window in windows) - Window.around(windows).area

    while len(groups) > 1:
        best = max([*combinations(groups, 2), tuple(groups)], key=saving)
        if saving(best) < 0:
            break
        groups[sum(best, ())] = Window.around([groups.pop(numbers) for numbers in best])
    return groups
