"""The magic wand: region growing from a click, at the colour tolerance that gives the sharpest outline."""

import cv2
import numpy as np

from restoration.review.live.regions import dilated

_TOLERANCES = np.geomspace(3, 80, 14)  # levels of RGB distance
_MIN_EDGE = 4.0  # levels; a weaker edge is grain
_MIN_AREA = 12  # px
_MARGIN = 2  # px, for the loss's own blurred edge
_SQUARE = np.ones((3, 3), np.uint8)


def loss(picture: np.ndarray, point: tuple[int, int]) -> np.ndarray:
    """The loss under `point` (row, column) of a uint8 RGB picture, as bool; empty if no edge encloses it."""
    smooth = cv2.GaussianBlur(cv2.medianBlur(picture, 3).astype(np.float32), (0, 0), 1)
    edges = np.linalg.norm(cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, _SQUARE), axis=2)
    distance = np.linalg.norm(smooth - smooth[point], axis=2)
    best, sharpest = np.zeros(distance.shape, bool), _MIN_EDGE
    for tolerance in _TOLERANCES:
        # Opened, so that it does not run out along the cracks that meet a loss.
        similar = cv2.morphologyEx((distance <= tolerance).view(np.uint8), cv2.MORPH_OPEN, _SQUARE)
        if not similar[point]:
            continue
        labels = cv2.connectedComponents(similar, connectivity=4)[1]
        area = labels == labels[point]
        if sum(side.any() for side in (area[0], area[-1], area[:, 0], area[:, -1])) > 1:
            break  # the region has leaked; one side alone may be the painting's own edge
        outer = cv2.findContours(area.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
        columns, rows = np.concatenate(outer)[:, 0].T
        if area.sum() >= _MIN_AREA and (sharpness := np.median(edges[rows, columns])) > sharpest:
            best, sharpest = cv2.drawContours(np.zeros_like(similar), outer, -1, 1, cv2.FILLED) > 0, sharpness
    return dilated(best, _MARGIN)
