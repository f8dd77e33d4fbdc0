"""To the scale at which detection works, where cracks are a few pixels wide, and back."""

import cv2
import numpy as np

from restoration.detection.segments import CELL

_BRIGHTEST = 1.5  # a float scan's glints can be far above white


def reduce(view: np.ndarray, factor: int, gain: float, opaque: np.ndarray | None) -> np.ndarray:
    """The working picture, mirrored out to whole cells."""
    view = np.asarray(view, np.float32)
    if opaque is not None and not opaque.all():
        view = _cover_transparent(view, opaque)
    below, beside = (-side % (CELL * factor) for side in view.shape[:2])
    if below or beside:
        view = np.pad(view, ((0, below), (0, beside), (0, 0)), mode="symmetric")
    if factor > 1:
        view = np.atleast_3d(
            cv2.resize(view, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
        )
    if gain == 1 and view.min() >= 0 and view.max() <= _BRIGHTEST:
        return np.ascontiguousarray(view)
    return np.clip(view * np.float32(gain), 0, _BRIGHTEST)


def _cover_transparent(view: np.ndarray, opaque: np.ndarray) -> np.ndarray:
    """Whatever hides under transparent pixels must not look like a line to their neighbours."""
    weight = cv2.blur(opaque.astype(np.float32), (15, 15))[..., None]
    around = np.atleast_3d(cv2.blur(np.where(opaque[..., None], view, np.float32(0)), (15, 15)))
    return np.where(opaque[..., None], view, around / np.maximum(weight, 1e-3))


def enlarge(labels: np.ndarray, factor: int) -> np.ndarray:
    return labels.repeat(factor, 0).repeat(factor, 1) if factor > 1 else labels


def enlarge_smoothly(labels: np.ndarray, factor: int) -> np.ndarray:
    """As `enlarge`, with the staircase of the outline rounded off."""
    if factor == 1:
        return labels
    cover = cv2.resize(np.where(labels, np.uint8(255), np.uint8(0)), None, fx=factor, fy=factor)
    spread = np.where(labels, labels, cv2.dilate(labels, np.ones((3, 3), np.uint8)))
    return enlarge(spread, factor) * (cover > 100)
