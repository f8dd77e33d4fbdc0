"""Outlines and measures the small pale marks of a view, be they specks or paint."""

import cv2
import numpy as np
from scipy.spatial import KDTree

LEAST_CONTRAST = 0.055  # of the unit scale
LONGEST = 48  # px: a longer mark is no speck, and is like none
_BACKGROUND = 9  # px: the side of the median that gives the paint under a mark
_GRAIN_SIDE, _GRAIN_FACTOR = 15, 6.5  # a mark outshines the mean darker detail in such a square so many times
_OUTLINE, _BESIDE = 0.45, 3  # a mark ends at this share of the highest excess within so many px
_ALIKE = 0.6  # a mark is like another if it has at least this share of its area and of its contrast


class Marks:
    """The pale marks of a view (rows, columns, 1 or 3).

    Attributes
    ----------
    paint : ndarray of uint8, (rows, columns, 1 or 3)
        The view without them. OpenCV's wide median takes 8 bits only, which is fine enough here.
    excess : ndarray of float32, (rows, columns)
        How much paler than `paint` each pixel is.
    labels : ndarray of int32, (rows, columns)
        The index of each pixel's mark in the arrays below. Index 0 is no mark, and has no area.
    area, length, width, contrast, shadow, whiteness, stands_out : ndarray, (marks + 1,)
        Sizes in px; the highest excess; the deepest dark detail beside it; the excess in its weakest channel
        over that in its strongest; and whether it is more than the paint's grain.
    """

    def __init__(self, view: np.ndarray) -> None:
        view = view.clip(0, 1)
        self.paint = np.atleast_3d(cv2.medianBlur(np.rint(view * 255).astype(np.uint8), _BACKGROUND))
        excesses = np.moveaxis(view - self.paint / np.float32(255), 2, 0)
        self.excess = np.ascontiguousarray(sum(excesses) / len(excesses), np.float32)
        brightest, darker = highest_nearby(self.excess, _BESIDE), np.maximum(-self.excess, 0)
        outlined = (self.excess > _OUTLINE * brightest) & (brightest > LEAST_CONTRAST)
        _, self.labels, boxes, _ = cv2.connectedComponentsWithStats(outlined.view(np.uint8), connectivity=8)
        boxes[0], self._pixels = 0, np.nonzero(outlined)
        sides = boxes[:, [cv2.CC_STAT_HEIGHT, cv2.CC_STAT_WIDTH]]
        self.area, self.length = boxes[:, cv2.CC_STAT_AREA], sides.max(1)
        self.width = self.area / np.maximum(np.hypot(*sides.T), 1)
        self._centres = boxes[:, [cv2.CC_STAT_TOP, cv2.CC_STAT_LEFT]] + sides // 2
        self.contrast, self.shadow = self.highest(self.excess), self.highest(highest_nearby(darker, _BESIDE))
        channels = np.stack([self.highest(plane) for plane in excesses])
        self.whiteness = channels.min(0) / np.maximum(channels.max(0), LEAST_CONTRAST)
        grain = _GRAIN_FACTOR * cv2.blur(darker, (_GRAIN_SIDE, _GRAIN_SIDE))
        self.stands_out = self.highest(self.excess - np.maximum(grain, LEAST_CONTRAST)) > 0

    def highest(self, values: np.ndarray) -> np.ndarray:
        """The highest of `values` (rows, columns) in each mark, or 0 if that is more."""
        most = np.zeros(len(self.area), np.float32)
        np.maximum.at(most, self.labels[self._pixels], values[self._pixels].astype(np.float32))
        return most

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum of `values` (rows, columns) over each mark."""
        return np.bincount(self.labels[self._pixels], values[self._pixels], len(self.area))

    def like_marks(self, chosen: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
        """For each like mark within `radius` of a `chosen` one: the place in `chosen`, and the offset."""
        others = np.flatnonzero((self.length <= LONGEST) & (self.contrast > _ALIKE * LEAST_CONTRAST))
        pairs = KDTree(self._centres[chosen]).sparse_distance_matrix(
            KDTree(self._centres[others]), radius, output_type="ndarray"
        )
        own, other = chosen[pairs["i"]], others[pairs["j"]]
        alike = own != other
        for measure in (self.area, self.contrast):
            alike &= measure[other] >= _ALIKE * measure[own]
        return pairs["i"][alike], (self._centres[other] - self._centres[own])[alike]


def highest_nearby(plane: np.ndarray, radius: int) -> np.ndarray:
    """The maximum of `plane` in the square around each pixel."""
    return cv2.dilate(plane, square(radius))


def square(radius: int) -> np.ndarray:
    return np.ones((2 * radius + 1, 2 * radius + 1), np.uint8)
