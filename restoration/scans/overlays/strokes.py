"""Example strokes: red over cracks, green or blue over paint."""

import os

import numpy as np

from restoration.errors import InputError
from restoration.scans.colour.tone import Tone
from restoration.scans.overlays.orientation import align
from restoration.scans.readers.opening import open_image
from restoration.scans.scan import Scan
from restoration.windows import Window

_MOST_POINTS = 500_000  # of each colour
_VIVID = 90  # levels by which a stroke's red differs from the larger of its green and blue
_CHANGED = 48  # levels by which a stroke differs from the scan; more than JPEG changes a copy
_FAINTEST = 0.25  # opacity; brushes are often half transparent
_BLOCK = 1024  # px
_EVEN_STEPS = 0.7548776662, 0.5698402910  # of the R2 sequence, which thins rows and columns evenly


def read_strokes(path: str | os.PathLike[str], scan: Scan) -> tuple[np.ndarray, np.ndarray]:
    """The crack points and the paint points, each int (n, 2) as row and column in the scan's stored order.

    Strokes may lie on a transparent layer, a plain background or a copy of the scan. Of very many points,
    an even sample is kept.
    """
    image = open_image(path)
    turn, _ = align(image, scan.shape, scan.orientation)
    found = Points(), Points()
    for block, samples in image.blocks():
        for tile in block.tiles(_BLOCK):
            window = turn.window(tile)
            marks = _strokes(
                image, np.ascontiguousarray(turn.array(samples[tile.within(block)])), scan, window
            )
            for points, marked in zip(found, marks, strict=True):
                points.add(np.argwhere(marked) + window[:2])
    cracks, paint = (points.in_order() for points in found)
    if not len(cracks) + len(paint):
        raise InputError(
            f"{image.path} has no strokes; mark cracks in pure red, and paint in pure green or blue."
        )
    return cracks, paint


def _strokes(image: Scan, samples: np.ndarray, scan: Scan, window: Window) -> tuple[np.ndarray, np.ndarray]:
    colours = image.srgb(samples).astype(np.int16)
    redness = colours[..., 0] - np.maximum(colours[..., 1], colours[..., 2])
    vivid = np.abs(redness) >= _VIVID
    on_a_layer = False
    if image.encoding.has_alpha:
        opaque = image.encoding.alpha(samples) >= _FAINTEST
        vivid &= opaque
        on_a_layer = not scan.encoding.has_alpha and not opaque.all()
    if vivid.any() and not on_a_layer:
        # A red robe is no stroke. The copy may be brightened, be converted to sRGB, or have lost its profile.
        original = scan.read(window)[vivid][None]
        tones = scan.tone, Tone(profile=scan.tone.profile), Tone()
        versions = [tone.srgb(original, scan.encoding) for tone in tones]
        changes = [np.abs(colours[vivid] - version[0]).max(axis=1) for version in versions]
        vivid[vivid.copy()] = np.minimum.reduce(changes) >= _CHANGED
    return vivid & (redness > 0), vivid & (redness < 0)


class Points:
    """A bounded sample of points. It is chosen by position, so the order of adding them does not matter."""

    def __init__(self) -> None:
        self.points = np.empty((0, 2), np.int64)
        self.share = 1.0

    def add(self, points: np.ndarray) -> None:
        if len(points):
            self.points = np.concatenate((self.points, self._thinned(points)))
        while len(self.points) > _MOST_POINTS:
            self.share /= 2
            self.points = self._thinned(self.points)

    def in_order(self) -> np.ndarray:
        return self.points[np.lexsort(self.points.T[::-1])]

    def _thinned(self, points: np.ndarray) -> np.ndarray:
        down, across = _EVEN_STEPS
        return points[(points[:, 0] * down + points[:, 1] * across) % 1 < self.share]
