"""Figures for real works, where the truth is known only for a whole picture or passage.

Pictures are 8-bit RGB. `sigma` is about half the width of the lines that matter, in px.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.filters import sato

from restoration.windows import Window

_SEEN_AT_ONCE = 15  # levels of 255
_PAINT_AROUND = 5  # px: a painted mark stands out from the mean within this sigma
_KEPT = 1 / 3  # a mark that changes by less than this share of its contrast is still there
_RINGS, _LEAST_RING = 6, 50  # around cracks; and px, for a ring's mean to count


@dataclass(frozen=True)
class Marks:
    """The strongest marks in a window of a picture."""

    window: Window
    sigma: float = 0.8
    strongest: float = 4  # per cent of the window
    bright: bool = False

    def level(self, strength: np.ndarray) -> float:
        return float(np.percentile(strength, 100 - self.strongest))

    def lines(self, picture: np.ndarray) -> np.ndarray:
        return sato(picture.mean(2), [self.sigma], black_ridges=not self.bright)[self.window.slices]

    def detail(self, grey: np.ndarray, finest: float, coarsest: float) -> np.ndarray:
        fine, coarse = (ndimage.gaussian_filter(grey, sigma) for sigma in (finest, coarsest))
        return (fine - coarse)[self.window.slices]


def erased_ppm(before: np.ndarray, after: np.ndarray, where: np.ndarray | bool = True) -> float:
    """Pixels in a million, of those `where`, that change visibly, also when blurred by a pixel."""
    change = ndimage.gaussian_filter(after.astype(np.float32) - before, 1, axes=(0, 1))
    return 1e6 * float(np.mean(np.abs(change).max(2) > _SEEN_AT_ONCE, where=where))


def cracks_left(before: np.ndarray, after: np.ndarray, marks: Marks) -> float:
    """How much is as strong a line afterwards as the strongest were, in per cent of those."""
    old, new = marks.lines(before), marks.lines(after)
    level = marks.level(old)
    return 100 * np.count_nonzero(new > level) / max(np.count_nonzero(old > level), 1)


def trace(before: np.ndarray, after: np.ndarray, marks: Marks) -> float:
    """What remains of the mean tone's rise and fall across the strongest lines, in per cent."""
    old = marks.lines(before)
    ring = np.rint(ndimage.distance_transform_edt(old <= marks.level(old)) / max(marks.sigma, 1))
    rings = [n for n in range(_RINGS) if np.count_nonzero(ring == n) >= _LEAST_RING]
    tones = (marks.detail(picture.mean(2), 0, 10 * marks.sigma) for picture in (before, after))
    was, remains = (np.ptp(ndimage.mean(tone, ring, rings)) for tone in tones)
    return float(100 * remains / was)


def detail_kept(before: np.ndarray, after: np.ndarray, marks: Marks) -> float:
    """Per cent of the strongest painted marks that are still there."""
    grey = before.mean(2)
    contrast = np.abs(marks.detail(grey, marks.sigma, _PAINT_AROUND))
    change = np.abs(ndimage.gaussian_filter(after.mean(2) - grey, marks.sigma))[marks.window.slices]
    return 100 * float(np.mean(change < _KEPT * contrast, where=contrast > marks.level(contrast)))
