"""Grows the cracks' cores out to all that they have altered: blurred fringes and bright borders.

Confidences grow, by greyscale reconstruction, and not a mask. So every sensitivity is a threshold on one map.
"""

import cv2
import numpy as np

_FRINGE, _BORDER_WIDTH = 3, 6  # px
_SQUARE = np.ones((3, 3), np.uint8)
_PAINT_NEARBY = (15, 15)  # px


def spread(seeds: np.ndarray, limit: np.ndarray, steps: int) -> np.ndarray:
    """The `seeds` after so many geodesic dilations under `limit`; all are uint8 maps."""
    limit = cv2.max(limit, seeds)
    for _ in range(steps):
        seeds = cv2.min(cv2.dilate(seeds, _SQUARE), limit)
    return seeds


def widen(mask: np.ndarray) -> np.ndarray:
    """A bool or uint8 map, dilated by one pixel to each of four sides."""
    cross = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))
    return cv2.dilate(mask.view(np.uint8), cross).view(mask.dtype)


def paler_than_paint(picture: np.ndarray, altered: np.ndarray) -> np.ndarray:
    """Where the blue plane, in which borders show best (thesis 6.3), is above the sound paint nearby."""
    blue, sound = np.ascontiguousarray(picture[..., -1]), (~altered).astype(np.float32)
    return blue * cv2.blur(sound, _PAINT_NEARBY) > cv2.blur(blue * sound, _PAINT_NEARBY)


def grow(dark: np.ndarray, bright: np.ndarray, fringe: np.ndarray, border: np.ndarray) -> list[np.ndarray]:
    """The confidence that each pixel is a border, a bright crack and a dark crack; all are uint8 maps.

    `dark` and `bright` are those of the cores, and the other two the most that fringes and borders may get.
    """
    borders = cv2.min(spread(cv2.max(dark, bright), cv2.max(fringe, border), _BORDER_WIDTH), border)
    return [borders, spread(bright, fringe, _FRINGE), spread(dark, fringe, _FRINGE) * (dark >= bright)]
