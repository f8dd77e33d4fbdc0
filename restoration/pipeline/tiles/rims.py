"""Gives a tile's marks their rims: the tinted paint beside the cracks, which is retoned and not replaced."""

import cv2
import numpy as np

from restoration.inpainting import rims
from restoration.kinds import BORDER, GIVEN, RIM
from restoration.pipeline.tiles.subject import Subject
from restoration.pipeline.tiles.threads import single_threaded
from restoration.windows import Window

Maps = dict[str, np.ndarray]  # uint8 planes of one window, by name


def rim_window(subject: Subject, tile: Window) -> Window:
    """All that bears on the rims of a tile: the blocks around it, and what those see of their neighbours."""
    return tile.aligned(rims.BLOCK).grown(2 * rims.BLOCK).clipped(subject.whole)


def given_kinds(subject: Subject, window: Window, mask: np.ndarray) -> np.ndarray:
    """The kinds of the user's `mask` in a `rim_window`. Its rims lie inside it."""
    kinds = mask * np.uint8(GIVEN)
    if mask.any():
        grey, _, usable = _paint(subject, window)
        with single_threaded():
            kinds[rims.recognise(grey, mask & usable, usable)] = RIM
    return kinds


def with_rims(
    subject: Subject, window: Window, found: Maps, view: np.ndarray, width: float, rejected: tuple[int, ...]
) -> Maps:
    """What detection `found` in the `view` of a `rim_window`, widened. `rejected` clusters stay out."""
    if not found["kinds"].any():
        return found
    grey, opaque, usable = _paint(subject, window)
    cracks = found["kinds"] > 0
    spared = np.isin(found["clusters"], rejected) if rejected else np.zeros_like(cracks)
    with single_threaded():
        # Protection cuts the map and changes nothing else in it.
        mask, retoned = rims.widen(_grey(view), grey, cracks, opaque, spared, width)
        if not np.array_equal(usable, opaque):
            retoned = rims.recognise(grey, mask & usable, usable)
    added = mask & ~cracks
    # Paint that rims enclose, or that stands out from them, is replaced. But it is no crack.
    kinds = np.where(retoned, np.uint8(RIM), found["kinds"] + added * np.uint8(BORDER))
    return found | {"kinds": kinds, "confidence": _spread(found["confidence"], cracks, added)}


def _paint(subject: Subject, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grey of the window's paint, where it is opaque, and where it is also unprotected."""
    samples = subject.picture.read(window)
    opaque = subject.picture.opaque(samples)
    opaque = np.ones(window.shape, bool) if opaque is None else opaque
    usable = opaque & ~subject.protect(window) if subject.protect else opaque
    return _grey(subject.picture.encoding.view(samples)), opaque, usable


def _grey(picture: np.ndarray) -> np.ndarray:
    """Far quicker than a mean over the short last axis."""
    return picture @ np.full(picture.shape[2], 1 / picture.shape[2], np.float32)


def _spread(confidence: np.ndarray, cracks: np.ndarray, added: np.ndarray) -> np.ndarray:
    """What is `added` takes the confidence of the crack beside it."""
    beside, pending = confidence * cracks, added.copy()
    for _ in range(rims.WIDEST):
        if not pending.any():
            break
        beside += cv2.dilate(beside, np.ones((3, 3), np.uint8)) * (beside == 0)
        pending &= beside == 0
    return np.where(added, beside, confidence)
