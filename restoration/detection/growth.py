"""From the cracks' cores out to all that they have altered: blurred fringes and bright borders."""

import cv2
import numpy as np

from restoration.detection.model import BORDER, BRIGHT, DARK

_FRINGE, _BORDER_WIDTH = 3, 6  # px
_PALER = 6, 28  # of 255 in the blue plane; more may be a painted line, and is left to the network
_LINED = 0.3  # share of a crack's rim that must be pale
_SQUARE = np.ones((3, 3), np.uint8)


def spread(seeds: np.ndarray, allowed: np.ndarray, steps: int) -> np.ndarray:
    """The seeds, and what they reach in `steps` through allowed pixels."""
    grown, limit = seeds.view(np.uint8), (allowed | seeds).view(np.uint8)
    for _ in range(steps):
        grown = cv2.dilate(grown, _SQUARE) & limit
    return grown.view(bool)


def widen(mask: np.ndarray) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))).view(bool)


def paler_than_paint(picture: np.ndarray, altered: np.ndarray) -> np.ndarray:
    """Where the blue plane, in which borders show best (thesis 6.3), is above the sound paint nearby."""
    blue, sound = np.ascontiguousarray(picture[..., -1]), (~altered).astype(np.float32)
    return blue * cv2.blur(sound, (15, 15)) > cv2.blur(blue * sound, (15, 15))


def grow(dark: np.ndarray, bright: np.ndarray, fringe: np.ndarray, border: np.ndarray | None) -> np.ndarray:
    """The map of kinds, from boolean maps of the cores and of where fringes and borders may lie."""
    kinds = np.zeros(dark.shape, np.uint8)
    if border is not None:
        kinds[spread(dark | bright, fringe | border, _BORDER_WIDTH) & border] = BORDER
    kinds[spread(bright, fringe, _FRINGE)] = BRIGHT
    kinds[spread(dark, fringe, _FRINGE) & ~bright] = DARK
    return kinds


def lining(picture: np.ndarray, cracks: np.ndarray) -> np.ndarray:
    """Pale pixels beside the cracks, where they are far commoner there than in the paint further off.

    This finds borders too faint for the network. The median is the paint's level even among letters.
    """
    blue = cv2.convertScaleAbs(picture[..., -1], alpha=255)
    excess = cv2.subtract(blue, _median(blue))
    pale = (excess >= _PALER[0]) & (excess <= _PALER[1])
    near, beside = (cv2.dilate(cracks.view(np.uint8), np.ones((n, n), np.uint8)).view(bool) for n in (7, 3))

    def share(where: np.ndarray) -> np.ndarray:
        counts = (
            cv2.boxFilter(m.view(np.uint8), cv2.CV_32F, (31, 31), normalize=False)
            for m in (pale & where, where)
        )
        return (next(counts) + 1) / (next(counts) + 4)

    return pale & near & (share(beside & ~cracks) > _LINED + 1.5 * share(~near))


def _median(plane: np.ndarray) -> np.ndarray:
    """Over about 20 px, as a median of medians: OpenCV's is a hundred times slower above 5 px."""
    for side in (3, 5):
        plane = cv2.medianBlur(plane[::2, ::2], side)
    return cv2.resize(plane, None, fx=4, fy=4)
