"""Local matches between two pictures that are nearly aligned, whatever their tones.

Pictures are compared by the directions of their edges, as in orientation correlation and normalised
gradient fields. An edge that is dark to light in one may be light to dark in the other, as in an X-ray.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from restoration.alignment.levels import SMALLEST_LEVEL, Levels, extent
from restoration.alignment.resampling import resample
from restoration.alignment.warp import Lattice, Warp, pixel_axes
from restoration.pyramids import top_level
from restoration.tasks import MapTasks
from restoration.windows import Window

RADIUS = 10  # px that a patch is searched for, in each direction
MOST_RIVALRY = 0.6  # a match counts if no other shift correlates more than this share as well
_BLUR = 0.7  # px
_SURROUND = (15, 15)  # px, over which contrast and the prevailing direction are taken out
_NOISE = 0.3  # squared 8-bit levels; fainter gradients count for little
_PEAK = 3  # px around the best shift that belong to its own peak
_MARGIN = 3  # px around a patch, for the filters
_BLOCK = 2048  # px a side, of the scan or of the other image, that one task reads
_MOST_NODES = 32_000  # this bounds the memory of the smoothing, whatever the size of the scan


class Matches(NamedTuple):
    """For each patch, in px of its level."""

    shifts: np.ndarray  # (..., 2): from the patch to where the resampled other image shows it
    rivalry: np.ndarray  # (...): the second peak over the first; 1 if there is no peak, NaN if not covered

    @property
    def found(self) -> np.ndarray:
        return self.rivalry < MOST_RIVALRY

    @property
    def covered(self) -> np.ndarray:
        return ~np.isnan(self.rivalry)


class Patches(NamedTuple):
    """Squares of the scan, one around each node of a lattice. They do not overlap."""

    level: int
    side: int  # px of that level, as is the lattice
    lattice: Lattice

    @classmethod
    def over(cls, area: Window, level: int, side: int) -> "Patches":
        """For an `area` of level 0. A ring of nodes lies outside it, so that the warp reaches its edges."""
        area = area.reduced(level)
        spacing = max(side, math.ceil(math.sqrt(area.area / _MOST_NODES)))
        counts = [max((length - side - 2 * _MARGIN) // spacing + 1, 2) for length in area.shape]
        top, left = (
            start + (length - (count - 1) * spacing - side) // 2 - spacing + (side - 1) / 2
            for start, length, count in zip((area.top, area.left), area.shape, counts, strict=True)
        )
        return cls(level, side, Lattice(left, top, spacing, counts[0] + 2, counts[1] + 2))

    def blocks(self) -> Iterator[Window]:
        """The nodes, by row and column, in groups that are one task each."""
        nodes = Window(0, 0, self.lattice.rows, self.lattice.columns)
        return nodes.tiles(max(int((_BLOCK - self.side) // self.lattice.spacing), 1))

    def window(self, row: int, column: int) -> Window:
        left, top, spacing, *_ = self.lattice
        top, left = (round(at - (self.side - 1) / 2) for at in (top + row * spacing, left + column * spacing))
        return Window(top, left, top + self.side, left + self.side)


class Pair(NamedTuple):
    scan: Levels
    other: Levels


def edge_directions(picture: np.ndarray) -> np.ndarray:
    """float32 (rows, columns, 2) from (rows, columns[, channels]): the gradient at twice its angle.

    Its length is near 1 on any edge that stands out from its surroundings, and near 0 on flat paint.
    """
    smooth = cv2.GaussianBlur(picture.astype(np.float32), (5, 5), _BLUR)
    dx, dy = cv2.Sobel(smooth, -1, 1, 0, ksize=1), cv2.Sobel(smooth, -1, 0, 1, ksize=1)
    products: list[np.ndarray] = [dx * dx, dy * dy, dx * dy]
    if smooth.ndim == 3:
        mean = np.full((1, smooth.shape[2]), 1 / smooth.shape[2])
        products = [cv2.transform(product, mean) for product in products]
    xx, yy, xy = products
    energy = xx + yy
    energy = energy + cv2.blur(energy, _SURROUND) + np.float32(_NOISE)
    field = cv2.merge([(xx - yy) / energy, 2 * xy / energy])
    return field - cv2.blur(field, _SURROUND)


def match_patches(pair: Pair, warp: Warp, scale: float, patches: Patches, map_tasks: MapTasks) -> Matches:
    """The (rows, columns) matches of all nodes, given the warp so far and its `Warp.scale`."""
    shape, blocks = (patches.lattice.rows, patches.lattice.columns), list(patches.blocks())
    matches = Matches(np.empty((*shape, 2), np.float32), np.empty(shape, np.float32))
    parts = map_tasks(_match_block, [(pair, warp, scale, patches, block) for block in blocks])
    for block, part in zip(blocks, parts, strict=True):
        matches.shifts[block.slices], matches.rivalry[block.slices] = part
    return matches


def _match_block(task: tuple[Pair, Warp, float, Patches, Window]) -> Matches:
    (scan, other), warp, scale, patches, block = task
    matches = Matches(np.zeros((*block.shape, 2), np.float32), np.full(block.shape, np.nan, np.float32))
    level, whole = patches.level, extent(scan, patches.level)
    windows = {at: patches.window(block.top + at[0], block.left + at[1]) for at in np.ndindex(block.shape)}
    windows = {at: window.grown(_MARGIN) for at, window in windows.items()}
    windows = {at: window for at, window in windows.items() if window.clipped(whole) == window}
    if not windows:
        return matches
    area = Window.around(windows.values())
    other_level = int(np.clip(level + math.log2(scale), 0, top_level(other.shape, SMALLEST_LEVEL)))
    # Where the patches lie apart, only their own rows and columns are resampled.
    searched = {at: pixel_axes(window.grown(RADIUS)) for at, window in windows.items()}
    ys, xs = (np.unique(np.concatenate(lines)) for lines in zip(*searched.values(), strict=True))
    resampled, covered = resample(
        partial(other.read, other_level),
        extent(other, other_level).shape,
        warp.between_levels(level, other_level),
        scale * 2.0 ** (level - other_level),
        (ys, xs),
    )
    if not covered.any():
        return matches
    picture = scan.read(level, area)
    for at, (rows, columns) in searched.items():
        top, left = int(ys.searchsorted(rows[0])), int(xs.searchsorted(columns[0]))
        place = Window(top, left, top + len(rows), left + len(columns))
        if covered[place.grown(-RADIUS).slices].all():
            matches.shifts[at], matches.rivalry[at] = _match(
                picture[windows[at].within(area)], resampled[place.slices]
            )
    return matches


def _match(patch: np.ndarray, searched: np.ndarray) -> tuple[tuple[float, float], float]:
    inner = (slice(_MARGIN, -_MARGIN),) * 2
    scores = cv2.matchTemplate(edge_directions(searched)[inner], edge_directions(patch)[inner], cv2.TM_CCORR)
    _, best, _, (x, y) = cv2.minMaxLoc(scores)
    if best <= 0 or not (0 < x < 2 * RADIUS and 0 < y < 2 * RADIUS):
        return (0, 0), 1
    shift = x - RADIUS + _vertex(scores[y, x - 1 : x + 2]), y - RADIUS + _vertex(scores[y - 1 : y + 2, x])
    scores[max(y - _PEAK, 0) : y + _PEAK + 1, max(x - _PEAK, 0) : x + _PEAK + 1] = 0
    return shift, float(scores.max()) / best


def _vertex(scores: np.ndarray) -> float:
    """Where the parabola through three values peaks, from the middle one."""
    before, peak, after = map(float, scores)
    curvature = before - 2 * peak + after
    return (before - after) / (2 * curvature) if curvature else 0.0
