"""Converts a mask to 8-bit planes, one for each way in which marks may be drawn, and counts their levels."""

from dataclasses import dataclass, field
from functools import reduce
from typing import Literal

import numpy as np

from restoration.samples import FULL_SCALES
from restoration.scans.scan import Scan

# "light": the brightest channel, composited over black. "ink": 255 minus the darkest channel, composited over
# white. "opacity": the alpha channel. "cleared": the larger of "light" and the transparency.
Plane = Literal["light", "ink", "opacity", "cleared"]
HALF = 127
NOISE = 32  # levels; the ringing that JPEG adds around an edge
_LEAST_CHROMA = 48  # levels between the channels, from which a pixel counts as coloured
_STRAY_PIXELS, STRAY_SHARE = 100, 0.01  # a count and a share of the marks, below which pixels are outliers
_MIN_BACKGROUND = 0.01  # share of the area that a level must cover to be the background


def levels(image: Scan, samples: np.ndarray, plane: Plane) -> np.ndarray:
    """One `plane` of the image's `samples` (rows, columns, channels), as uint8 (rows, columns).

    Only exact black becomes 0, so that the labels 1, 2, 3 of a 16-bit mask are not rounded away.
    """
    opacity = _bytes(image.encoding.alpha(samples)) if image.encoding.has_alpha else None
    if plane == "opacity":
        return np.full(samples.shape[:2], 255, np.uint8) if opacity is None else opacity
    channels = np.moveaxis(_colours(image, samples), 2, 0)
    level = ~reduce(np.minimum, channels) if plane == "ink" else reduce(np.maximum, channels)
    if opacity is None:
        return level
    level = ((level.astype(np.uint16) * opacity + 254) // 255).astype(np.uint8)
    return np.maximum(level, ~opacity) if plane == "cleared" else level


def _colours(image: Scan, samples: np.ndarray) -> np.ndarray:
    encoding = image.encoding
    if encoding.space not in ("grey", "RGB"):
        return image.srgb(samples) if "Lab" in encoding.space else _bytes(encoding.view(samples))
    stored = samples[..., : encoding.colours(samples.shape[2])]
    if stored.dtype == np.uint8:  # the usual mask needs no floats
        return stored
    if stored.dtype == np.uint16 and encoding.high == 65535:
        return np.maximum((stored >> 8).astype(np.uint8), stored > 0)
    is_float = stored.dtype.kind == "f"
    if encoding.high not in FULL_SCALES if is_float else stored.dtype.itemsize > 2:  # integer labels
        return np.ceil(np.nan_to_num(stored).clip(0, NOISE)).astype(np.uint8)
    if stored.dtype.kind == "i":  # black is 0, not the type's minimum
        return _bytes(stored.astype(np.float32) / np.float32(encoding.high))
    return _bytes(encoding.paint(samples))


def _bytes(unit: np.ndarray) -> np.ndarray:
    scaled = np.nan_to_num(unit).clip(0, 1) * np.float32(255)
    return np.maximum(np.rint(scaled), scaled > 1e-3).astype(np.uint8)


@dataclass
class Histogram:
    """Counts by level: all `pixels`, and the `even` ones, which equal their right or lower neighbour."""

    pixels: np.ndarray = field(default_factory=lambda: np.zeros(256, np.int64))
    even: np.ndarray = field(default_factory=lambda: np.zeros(256, np.int64))

    def add(self, plane: np.ndarray) -> None:
        counts = _count(plane)
        self.pixels += counts
        if not counts[1:255].any():
            return
        even = np.zeros(plane.shape, bool)
        even[:, :-1] = plane[:, :-1] == plane[:, 1:]
        even[:-1] |= plane[:-1] == plane[1:]
        self.even += _count(plane, even)

    @property
    def area(self) -> int:
        return int(self.pixels.sum())

    def above(self, level: int) -> int:
        return int(self.pixels[level + 1 :].sum())

    @property
    def background(self) -> int:
        """The darkest common level up to mid-grey, or 0 if there is none."""
        common = np.flatnonzero(self.pixels[: HALF + 1] >= _MIN_BACKGROUND * self.area)
        return int(common[0]) if len(common) else 0

    @property
    def peak(self) -> int:
        """The brightest level, ignoring a few outliers."""
        stray = min(_STRAY_PIXELS, int(STRAY_SHARE * self.above(self.background)))
        return 255 - int(np.argmax(self.pixels[::-1].cumsum() > stray))

    def evenness(self, low: int, high: int) -> float:
        """The share of even pixels above `low` and up to `high`: near 1 for labels, but not for noise."""
        between = slice(low + 1, high + 1)
        return float(self.even[between].sum() / max(self.pixels[between].sum(), 1))


def _count(plane: np.ndarray, where: np.ndarray | None = None) -> np.ndarray:
    """OpenCV is several times faster than NumPy, but its counts are floats, exact up to 2**24."""
    import cv2

    rows, counts = max(2**24 // plane.shape[1], 1), np.zeros(256, np.int64)
    for top in range(0, len(plane), rows):
        kept = None if where is None else where[top : top + rows].view(np.uint8)
        part = np.ascontiguousarray(plane[top : top + rows])
        counts += cv2.calcHist([part], [0], kept, [256], [0, 256]).ravel().astype(np.int64)
    return counts


@dataclass(frozen=True)
class MaskStatistics:
    """The histograms of a mask's planes, gathered in one pass over the file."""

    planes: dict[Plane, Histogram]
    coloured: int  # pixels that are visible and not grey

    @classmethod
    def of(cls, image: Scan) -> "MaskStatistics":
        names: list[Plane] = ["light", "ink"]
        names += ["opacity", "cleared"] if image.encoding.has_alpha else []
        planes, coloured = {name: Histogram() for name in names}, 0
        for _, samples in image.blocks():
            found = {name: levels(image, samples, name) for name in names}
            for name, plane in found.items():
                planes[name].add(plane)
            if samples.shape[2] >= 3:  # for a grey pixel, light + ink = opacity
                chroma = found["light"].astype(np.int16) + found["ink"] - found.get("opacity", 255)
                coloured += int(np.count_nonzero(chroma >= _LEAST_CHROMA))
        return cls(planes, coloured)
