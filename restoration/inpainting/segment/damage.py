"""Damage that the crack map missed: pale pixels beside the cracks (thesis 6.6.1 step 1, eq. 6.2).

The thesis thresholds the blue plane itself. Here the threshold applies to the blue plane's excess over the
paint around it, so that one value serves dark and light passages, and white paint has no excess at all.

Only a literal copy excludes such damage.
- Damage is narrower than 7 px, and its excess is beyond that of 99.9 % of the paint away from cracks.
- A pale line that leads away from the crack is spared.
- An image without three channels uses their mean.
"""

import cv2
import numpy as np

_NEAR = 2  # px from a crack within which damage is looked for
_BORDER = 7  # px; anything pale that is this wide is paint
_PERCENTILE = 99.9


def damage_threshold(samples: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """The excess that paint away from the cracks hardly ever reaches, from (unit image, mask) pairs."""
    found = [_excess(np.moveaxis(image, 2, 0), mask)[~_grown(mask, _NEAR)] for image, mask in samples]
    excess = np.concatenate([np.zeros(0, np.float32), *found])
    return float(np.percentile(excess, _PERCENTILE)) if len(excess) else 1.0


def damaged_pixels(planes: np.ndarray, mask: np.ndarray, threshold: float) -> np.ndarray:
    """Unmasked pixels of `planes` (C, rows, columns) that belong to a crack's pale border."""
    pale = (_excess(planes, mask) > threshold) & ~mask
    near = _grown(mask, _NEAR)
    # A pale line that leads away from the crack is a painted highlight.
    return pale & near & ~_grown(pale & ~near, _NEAR + 1)


def _excess(planes: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """White top-hat of the blue plane, over unmasked pixels only."""
    blue = np.ascontiguousarray(planes[2] if len(planes) == 3 else planes.mean(0), np.float32)
    square = np.ones((_BORDER, _BORDER), np.uint8)
    floor = cv2.erode(np.where(mask, blue.max(), blue), square)
    return blue - cv2.dilate(np.where(mask, blue.min(), floor), square)


def _grown(mask: np.ndarray, radius: int) -> np.ndarray:
    return cv2.dilate(mask.astype(np.uint8), np.ones((2 * radius + 1,) * 2, np.uint8)).view(bool)
