"""The multiscale morphological top-hat (thesis 6.3)."""

import cv2
import numpy as np

from restoration.detection.lines.contrast import Enhanced

# Side of the square element, and its weight: a wide valley must be deeper than a narrow one to count as much.
_SCALES = ((3, 1.0), (5, 0.75), (11, 0.45))


def respond(enhanced: Enhanced) -> np.ndarray:
    """(2, rows, columns): the depth of narrow valleys, and the height of narrow ridges."""
    response = np.zeros((2, *enhanced.luminance.shape), np.float32)
    for plane, operation in zip(response, (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT), strict=True):
        for side, weight in _SCALES:
            depth = cv2.morphologyEx(enhanced.luminance, operation, np.ones((side, side), np.uint8))
            np.maximum(plane, np.multiply(depth, np.float32(weight), out=depth), out=plane)
    response /= enhanced.contrast
    return response
