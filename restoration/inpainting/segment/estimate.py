"""Estimates the paint in every hole by kriging, at coarser resolutions for pixels far from the paint."""

import cv2
import numpy as np

from restoration.inpainting.cells import cells_with, cut, grey_of
from restoration.inpainting.membrane import doubled_at, halved, membrane
from restoration.inpainting.segment.covariance import local_covariances
from restoration.inpainting.segment.kriging import block_centres, krige
from restoration.jit import kernel
from restoration.lanes import LANES, load, maximum, minimum, spread, summed

_NEIGHBOURS = (28, 48, 88)  # for a block that is neither wide nor busy, one of the two, or both
_WIDE = 2.5  # px from the paint
_BUSY, _BUSY_RADIUS = 0.03, 7  # the mean slope, per px, and the px each way over which it is taken
_RIM = 3  # px; pixels further from a hole are screened by those on its rim
_TINTED_NOISE = 50  # times the least variance of a pixel's noise
_SHALLOW, _DEEP = 4.0, 9.0  # px from the paint, between which the coarser level takes over
_LEVELS = 3
_WORTH_A_LEVEL = 0.3  # the share that the coarser level must reach somewhere


def estimate(
    planes: np.ndarray,
    holes: np.ndarray,
    wanted: np.ndarray,
    tinted: np.ndarray | None = None,
    levels: int = _LEVELS,
    depth: np.ndarray | None = None,
) -> np.ndarray:
    """`planes` (C, rows, columns) with kriged values in `wanted`, and a membrane in the rest of `holes`.

    Pixels that were `tinted` count for less where they touch a hole, since the tint varies most there.
    `depth` is `distance_to(~holes)`, if the caller has it.
    """
    guess = membrane(planes, holes)
    if not levels or holes.all() or not wanted.any():
        return guess
    depth = distance_to(~holes) if depth is None else depth
    inner = np.flatnonzero(wanted & (depth > _SHALLOW))
    share = np.minimum((depth.ravel()[inner] - _SHALLOW) / (_DEEP - _SHALLOW), 1)
    flat = guess.reshape(len(guess), -1)
    if (share > _WORTH_A_LEVEL).any():  # a few pixels at junctions are not worth a whole level
        flat[:, inner] += share * (_from_coarser_level(guess, holes, inner, levels) - flat[:, inner])
    coarse, grey = flat[:, inner], grey_of(guess)
    noise = _beside(holes, _RIM).view(np.uint8)
    if tinted is not None:
        noise += (tinted & _beside(holes, 1)) * np.uint8(_TINTED_NOISE - 1)
    kriged = wanted & (depth < _DEEP)
    centres, cells = block_centres(kriged), cells_with(kriged)
    sizes = np.array(_NEIGHBOURS)[_difficulty(grey, depth, centres)]
    krige(guess, kriged, noise, cells, local_covariances(grey, cells), centres, sizes)
    flat[:, inner] += share * (coarse - flat[:, inner])
    return guess


def distance_to(pixels: np.ndarray) -> np.ndarray:
    """Distance in px to the nearest True pixel."""
    return cv2.distanceTransform((~pixels).view(np.uint8), cv2.DIST_L2, 3)


def _beside(holes: np.ndarray, radius: int) -> np.ndarray:
    disc = np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius
    return cv2.dilate(holes.view(np.uint8), disc.view(np.uint8)).view(bool) & ~holes


def _from_coarser_level(planes: np.ndarray, holes: np.ndarray, pixels: np.ndarray, levels: int) -> np.ndarray:
    """Values (C, n) at the flat indices `pixels`, estimated at half the resolution."""
    small, small_holes = halved(planes, holes)
    near = np.zeros(small_holes.shape, np.uint8)
    near[pixels // holes.shape[1] // 2, pixels % holes.shape[1] // 2] = 1
    wanted = small_holes & cv2.dilate(near, np.ones((3, 3), np.uint8)).view(bool)
    small = estimate(small, small_holes, wanted, levels=levels - 1)
    return doubled_at(small, pixels, holes.shape[1])


@kernel
def _difficulty(grey: np.ndarray, depth: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """For each of the (n, 2) `centres`: 1 if it lies in a wide hole, plus 1 if at a strong contrast."""
    grades, side = np.zeros(len(centres), np.intp), 2 * _BUSY_RADIUS + 1
    window = np.zeros((side + 2, LANES), np.float32)  # the last row is only read beyond the lanes that count
    counted, filled = load((np.arange(LANES) < side).astype(np.float32), 0), window[:-1]
    for n in range(len(centres)):
        y, x, deepest = centres[n, 0], centres[n, 1], np.float32(0)
        for i in range(max(y - 1, 0), min(y + 2, depth.shape[0])):
            for j in range(max(x - 1, 0), min(x + 2, depth.shape[1])):
                deepest = max(deepest, depth[np.uint64(i), np.uint64(j)])
        cut(grey, y - _BUSY_RADIUS - 1, x - _BUSY_RADIUS - 1, filled)
        slopes = spread(0)
        for at in range(0, side * LANES, LANES):  # the range of each 2 x 2 px
            a, b = load(window, at), load(window, at + 1)
            c, d = load(window, at + LANES), load(window, at + LANES + 1)
            slopes = slopes + maximum(maximum(a, b), maximum(c, d)) - minimum(minimum(a, b), minimum(c, d))
        grades[n] = int(deepest > _WIDE) + int(summed(slopes * counted) > _BUSY * side**2)
    return grades
