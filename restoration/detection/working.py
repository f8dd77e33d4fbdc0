"""To the scale at which detection works, where cracks are a few pixels wide, and back."""

import cv2
import numpy as np

from restoration.detection.segments import CELL

BLOCK = 2 * CELL  # working px: the grid of the network at half the size
_BRIGHTEST = 1.5  # a float scan's glints can be far above white
_OVER_HAIRLINES = 5  # px: the side of a median that removes them


def reduce(
    view: np.ndarray, factor: int, gain: float, opaque: np.ndarray | None, finest: int | None = None
) -> np.ndarray:
    """The working picture, mirrored out to whole blocks.

    The hairlines of the finer reduction `finest` are taken out first: once reduced, they would
    pass for the fringes of wide cracks.
    """
    view = np.asarray(view, np.float32)
    if opaque is not None and not opaque.all():
        view = _cover_transparent(view, opaque)
    below, beside = (-side % (BLOCK * factor) for side in view.shape[:2])
    if below or beside:
        view = np.pad(view, ((0, below), (0, beside), (0, 0)), mode="symmetric")
    rows, columns = view.shape[:2]
    if finest and finest < factor:
        view = cv2.medianBlur(_shrink(view, rows // finest, columns // finest), _OVER_HAIRLINES)
    view = _shrink(view, rows // factor, columns // factor)
    if gain == 1 and view.min() >= 0 and view.max() <= _BRIGHTEST:
        return np.ascontiguousarray(view)
    return np.clip(view * np.float32(gain), 0, _BRIGHTEST)


def halve(picture: np.ndarray) -> np.ndarray:
    """A working picture at half its size, which has whole cells without more padding."""
    return _shrink(picture, picture.shape[0] // 2, picture.shape[1] // 2)


def _shrink(view: np.ndarray, rows: int, columns: int) -> np.ndarray:
    if view.shape[:2] == (rows, columns):
        return view
    return np.atleast_3d(cv2.resize(view, (columns, rows), interpolation=cv2.INTER_AREA))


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
