"""Chooses the sources of a hole: overlapping patches, from its edge inwards, cut where they agree.

Patches are compared without their mean, since the tone is solved afterwards. The squared difference alone
favours the smoothest paint, so a source must also be as rough as the paint around the hole.
"""

import cv2
import numpy as np
from scipy import ndimage

from restoration.inpainting.membrane import membrane
from restoration.inpainting.patches.seams import cheapest_cut

_RADIUS = 80  # px searched around the source that is nearest to a patch
_GUIDE_WEIGHT = 0.15  # of a pixel that only the coarser level has filled
_COPY_WEIGHT = 0.6  # of one that an earlier patch has
_COLOUR_WEIGHT = 0.3  # of the squared difference of the mean colours
_ROUGHNESS_WEIGHT = 3.0  # of the squared log ratio of the roughness, in each band
_REUSE_WEIGHT = 0.5  # for each time that a source has been copied already
_BANDS = (1.0, 4.0)  # px: the blurs that part fine from coarser roughness
_NOISE = 1e-3  # of the unit scale; smaller differences mean nothing
_SMALLEST = 4  # px, of a patch


def quilt(planes: np.ndarray, hole: np.ndarray, barred: np.ndarray, size: int) -> np.ndarray:
    """int16 (rows, columns, 2): from each pixel of `hole` to its source; all 0 if no patch fits the paint.

    `planes` (C, rows, columns) holds paint, and a smooth guide where it is `barred`, which includes the hole.
    Patches have a side of `size` px, or less if the paint has no room for that.
    """
    offsets = np.zeros((*hole.shape, 2), np.int16)
    while size >= _SMALLEST and not _corners(barred, size).any():
        size = size * 2 // 3
    if size < _SMALLEST:
        return offsets
    search, overlap = _Search(planes, barred, size), size // 3
    grey, placed = search.grey.copy(), np.zeros_like(hole)
    weights = np.where(barred, np.float32(_GUIDE_WEIGHT), np.float32(1))
    for top, left in _lattice(hole, barred, size, size - overlap):
        target = np.s_[top : top + size, left : left + size]
        y, x = search.best(top, left, grey[target], weights[target])
        patch = search.grey[y : y + size, x : x + size]
        patch = patch + np.average(grey[target] - patch, weights=weights[target])
        errors = np.where(placed[target], (patch - grey[target]) ** 2, 0)
        taken = hole[target] & (~placed[target] | _inside_cuts(errors, overlap))
        offsets[target][taken] = y - top, x - left
        grey[target][taken], weights[target][taken], placed[target][taken] = patch[taken], _COPY_WEIGHT, True
    return offsets


class _Search:
    """Finds the source of each patch. Its maps are indexed by a patch's top left corner."""

    def __init__(self, planes: np.ndarray, barred: np.ndarray, size: int) -> None:
        self.size, self.grey = size, planes.mean(0)
        self.allowed = _corners(barred, size)[: 1 - size, : 1 - size]
        self.nearest = ndimage.distance_transform_edt(
            ~self.allowed, return_distances=False, return_indices=True
        )
        self.colours = self._means(planes)
        self.roughness = np.log(self._means(_roughness(self.grey, barred)) + np.float32(_NOISE))
        self.uses = np.zeros(self.allowed.shape, np.float32)
        ramp = 1 - np.abs(np.arange(1 - size, size, dtype=np.float32)) / size
        self.shared = np.outer(ramp, ramp)  # of the area of two patches, by their distance

    def best(self, top: int, left: int, target: np.ndarray, weights: np.ndarray) -> tuple[int, int]:
        """The corner of the best source for the grey `target`, whose pixels count by their `weights`."""
        near = _around(self.nearest[0, top, left], self.nearest[1, top, left], _RADIUS)
        rows, columns = self.allowed[near].shape
        y, x = near[0].start, near[1].start
        paint = self.grey[y : y + rows + self.size - 1, x : x + columns + self.size - 1]
        cost = _variance_of_difference(paint, target, weights / weights.sum()) + np.float32(_NOISE**2)
        colour, roughness = (
            np.square(maps[:, *near] - maps[:, top, left, None, None]).sum(0)
            for maps in (self.colours, self.roughness)
        )
        cost += _COLOUR_WEIGHT / len(self.colours) * colour
        cost *= (1 + _ROUGHNESS_WEIGHT * roughness) * (1 + _REUSE_WEIGHT * self.uses[near])
        down, across = divmod(int(np.where(self.allowed[near], cost, np.inf).argmin()), columns)
        self._count_use(y + down, x + across)
        return y + down, x + across

    def _count_use(self, y: int, x: int) -> None:
        uses = self.uses[_around(y, x, self.size - 1)]
        shared = self.shared[max(self.size - 1 - y, 0) :, max(self.size - 1 - x, 0) :]
        uses += shared[: uses.shape[0], : uses.shape[1]]

    def _means(self, planes: np.ndarray) -> np.ndarray:
        means = np.stack([cv2.blur(plane, (self.size, self.size), anchor=(0, 0)) for plane in planes])
        return means[:, : 1 - self.size, : 1 - self.size]


def _around(y: int, x: int, radius: int) -> tuple[slice, slice]:
    return slice(max(y - radius, 0), y + radius + 1), slice(max(x - radius, 0), x + radius + 1)


def _variance_of_difference(paint: np.ndarray, target: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The weighted variance of `target` less each patch of `paint`. The weights sum to 1."""
    level = np.sum(target * weights)
    paint, target = paint - level, target - level  # small values keep float32 exact enough
    mean, square, product = (
        cv2.matchTemplate(values, kernel, cv2.TM_CCORR)
        for values, kernel in ((paint, weights), (paint * paint, weights), (paint, target * weights))
    )
    return np.maximum(square - mean * mean - 2 * product + np.sum(weights * target * target), 0)


def _roughness(grey: np.ndarray, barred: np.ndarray) -> np.ndarray:
    """(2, rows, columns): the size of fine and of coarser detail, interpolated where it is `barred`."""
    fine, coarse = (cv2.GaussianBlur(grey, (0, 0), blur) for blur in _BANDS)
    sizes = np.abs([grey - fine, fine - coarse])
    known, side = (~barred).astype(np.float32), (15, 15)
    share = np.maximum(cv2.blur(known, side), np.float32(1e-3))
    around = membrane(np.stack([cv2.blur(size * known, side) / share for size in sizes]), barred)
    around[1] = np.maximum(around[1], sizes[1])  # a contour that the coarser level has drawn
    return np.maximum(np.where(barred, around, sizes), 0)


def _corners(barred: np.ndarray, size: int) -> np.ndarray:
    """bool: the top left corners of the patches that are paint, with the pixel around them for gradients."""
    square = np.ones((size + 2, size + 2), np.uint8)
    free = (~barred).view(np.uint8)
    return cv2.erode(free, square, anchor=(1, 1), borderType=cv2.BORDER_CONSTANT, borderValue=0).view(bool)


def _lattice(hole: np.ndarray, barred: np.ndarray, size: int, step: int) -> list[tuple[int, int]]:
    """The corners of patches that cover the hole, those nearest to the paint first."""
    starts = []
    for axis, side in enumerate(hole.shape):
        first, last = np.flatnonzero(hole.any(1 - axis))[[0, -1]]
        starts.append(np.unique(np.arange(first - size + step, last + 1, step).clip(0, side - size)).tolist())
    depth = cv2.distanceTransform(barred.view(np.uint8), cv2.DIST_L2, 3)
    patches = ((y, x, np.s_[y : y + size, x : x + size]) for y in starts[0] for x in starts[1])
    return [(y, x) for _, y, x in sorted((depth[at].mean(), y, x) for y, x, at in patches if hole[at].any())]


def _inside_cuts(errors: np.ndarray, overlap: int) -> np.ndarray:
    """bool: the pixels of a patch that lie within the cheapest cut along each of its four sides."""
    inside = np.ones(errors.shape, bool)
    for turns in range(4):
        cut = cheapest_cut(np.ascontiguousarray(np.rot90(errors, turns)[:, :overlap], np.float64))
        np.rot90(inside, turns)[np.arange(len(errors)) < cut[:, None]] = False
    return inside
