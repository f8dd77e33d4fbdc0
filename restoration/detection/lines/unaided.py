"""What stands in for the network where the three detectors work alone, as in the thesis (6.3)."""

import cv2
import numpy as np

from restoration.detection.lines.contrast import local_mean
from restoration.detection.lines.responses import Responses

_LINE = (1.3, 3.0)  # in local contrasts: the responses that are no line yet, and a sure one
_BORDER = (0.5, 3.0)  # likewise, for the blue plane above its surroundings
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def chances(picture: np.ndarray, responses: Responses) -> np.ndarray:
    """(3, rows, columns), 0 to 1: how clearly a pixel is on a line, on or beside one, and a pale border."""
    line = _ramp((responses.oriented + responses.tophat).max(0) / 2, *_LINE)
    blue = np.ascontiguousarray(picture[..., -1])
    border = _ramp((blue - local_mean(blue)) / responses.enhanced.contrast, *_BORDER)
    return np.stack([line, cv2.dilate(line, _CROSS), border])


def _ramp(plane: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip((plane - low) / (high - low), 0, 1)
