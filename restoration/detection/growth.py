"""From the cracks' cores out to all that they have altered: blurred fringes and bright borders."""

import cv2
import numpy as np

from restoration.kinds import BORDER, BRIGHT, DARK

_FRINGE, _BORDER_WIDTH = 3, 6  # px
_SQUARE = np.ones((3, 3), np.uint8)
_PAINT_NEARBY = (15, 15)  # px


def spread(seeds: np.ndarray, allowed: np.ndarray, steps: int) -> np.ndarray:
    """The seeds, and what they reach in `steps` through allowed pixels; all are bool maps."""
    grown, limit = seeds.view(np.uint8), (allowed | seeds).view(np.uint8)
    for _ in range(steps):
        grown = cv2.dilate(grown, _SQUARE) & limit
    return grown.view(bool)


def widen(mask: np.ndarray) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))).view(bool)


def paler_than_paint(picture: np.ndarray, altered: np.ndarray) -> np.ndarray:
    """Where the blue plane, in which borders show best (thesis 6.3), is above the sound paint nearby."""
    blue, sound = np.ascontiguousarray(picture[..., -1]), (~altered).astype(np.float32)
    return blue * cv2.blur(sound, _PAINT_NEARBY) > cv2.blur(blue * sound, _PAINT_NEARBY)


def grow(dark: np.ndarray, bright: np.ndarray, fringe: np.ndarray, border: np.ndarray | None) -> np.ndarray:
    """The map of kinds, from boolean maps of the cores and of where fringes and borders may lie."""
    kinds = np.zeros(dark.shape, np.uint8)
    if border is not None:
        kinds[spread(dark | bright, fringe | border, _BORDER_WIDTH) & border] = BORDER
    kinds[spread(bright, fringe, _FRINGE)] = BRIGHT
    kinds[spread(dark, fringe, _FRINGE) & ~bright] = DARK
    return kinds
