"""Gives a tile's marks their rims: the tinted paint beside the cracks, which is retoned and not replaced."""

import cv2
import numpy as np

from restoration.inpainting import rims
from restoration.inpainting.rims.blocks import lightness
from restoration.kinds import BORDER, GIVEN, RIM, cracks
from restoration.pipeline.tiles.subject import Subject
from restoration.pipeline.tiles.threads import single_threaded
from restoration.windows import Window

Maps = dict[str, np.ndarray]  # uint8 planes of one window, by name
_CONFIDENT = 128  # of 255; from this confidence on, a crack is marked at the default sensitivity


def rim_window(subject: Subject, tile: Window) -> Window:
    """All that bears on the rims of a tile: the blocks around it, and what those see of their neighbours."""
    return tile.aligned(rims.BLOCK).grown(2 * rims.BLOCK).clipped(subject.whole)


def given_kinds(subject: Subject, window: Window, mask: np.ndarray) -> np.ndarray:
    """The kinds of the user's `mask` in a `rim_window`. Its rims are guessed, and lie inside it."""
    kinds = mask * np.uint8(GIVEN)
    if mask.any():
        samples = subject.picture.read(window)
        opaque = subject.picture.opaque(samples)
        usable = np.ones(window.shape, bool) if opaque is None else opaque
        usable = usable & ~subject.protect(window) if subject.protect else usable
        with single_threaded():
            kinds[rims.guess_rims(subject.picture.encoding.view(samples), mask, usable)] = RIM
    return kinds


def with_rims(
    found: Maps, view: np.ndarray, opaque: np.ndarray | None, width: float, rejected: tuple[int, ...]
) -> Maps:
    """What detection `found` in the `view` of a `rim_window`, with rims that spare `rejected` clusters.

    `width` is that of a typical crack in px.
    """
    return RimFinder(view, opaque, width, rejected)(found)


class RimFinder:
    """`with_rims` for the maps of one view at any sensitivity. They share one measurement."""

    def __init__(
        self, view: np.ndarray, opaque: np.ndarray | None, width: float, rejected: tuple[int, ...]
    ) -> None:
        with single_threaded():
            self._grey = lightness(view)
        self._width, self._rejected = width, rejected
        self._usable = np.ones(view.shape[:2], bool) if opaque is None else opaque
        self._measured: rims.RimWidths | None = None

    def __call__(self, found: Maps) -> Maps:
        kinds, confidence = found["kinds"], found["confidence"]
        marked = cracks(kinds) | (kinds == BORDER)
        if not marked.any():
            return found
        if self._measured is None:
            with single_threaded():
                self._measured = rims.measure_rims(
                    self._grey, confidence >= _CONFIDENT, self._usable, self._width
                )
        rim, damaged = rims.lay_rims(self._grey, marked, self._usable, self._measured)
        free = (kinds == 0) & ~np.isin(found["clusters"], self._rejected) if self._rejected else kinds == 0
        rim, damaged = rim & free, damaged & free
        kinds = kinds + rim * np.uint8(RIM) + damaged * np.uint8(BORDER)
        return found | {"kinds": kinds, "confidence": _spread(confidence, marked, rim | damaged)}


def _spread(confidence: np.ndarray, marked: np.ndarray, added: np.ndarray) -> np.ndarray:
    """The confidence map, in which `added` pixels take the value of the nearest `marked` crack."""
    beside, pending = confidence * marked, added.copy()
    for _ in range(rims.WIDEST):
        if not pending.any():
            break
        beside += cv2.dilate(beside, np.ones((3, 3), np.uint8)) * (beside == 0)
        pending &= beside == 0
    return beside * added + confidence * ~added
