"""The CPU time of aligning companions, from matching one window of the scan with itself."""

import math
import time

import numpy as np

from restoration.alignment.coarse import checked_level, finest_level
from restoration.alignment.fitting import USUAL_SIDE
from restoration.alignment.levels import ArrayLevels
from restoration.alignment.matching import Pair, Patches, match_patches
from restoration.alignment.warp import Warp
from restoration.pipeline.tiles.threads import single_threaded
from restoration.scans import Scan
from restoration.scans.companion import matched_picture
from restoration.windows import Window

_SIDE = 1024  # px, of the window


def matching_seconds(sample: Scan, shape: tuple[int, int], others: list[tuple[int, int]]) -> float:
    """Of halving all the images and matching their patches, if each covers the whole scan.

    `sample` is a part of the scan that is quick to read. `shape` is the scan's, and `others` the companions'.
    """
    window, whole = Window(0, 0, _SIDE, _SIDE).clipped(Window.whole(sample.shape)), Window.whole(shape)
    with single_threaded():
        start = time.process_time()
        levels = ArrayLevels(matched_picture(sample, sample.read(window)))
        read = time.process_time()
        patches = Patches.over(window, 0, USUAL_SIDE)
        matches = match_patches(Pair(levels, levels), Warp(np.eye(3)), 1, patches, map)
        a_pixel, a_patch = (
            (read - start) / window.area,
            (time.process_time() - read) / max(matches.covered.sum(), 1),
        )
    seconds = 0.0
    for other in others:
        finest = finest_level(math.sqrt(math.prod(other) / whole.area))
        steps = range(finest, max(checked_level(whole), finest) + 1)
        lattices = (Patches.over(whole, level, USUAL_SIDE).lattice for level in steps)
        seconds += a_patch * sum((each.rows - 2) * (each.columns - 2) for each in lattices)
        seconds += 2 * a_pixel * (whole.area + math.prod(other))  # to halve them, and again for the patches
    return float(seconds)
