"""Masks as people save them. White marks a pixel, as an image viewer shows it."""

import os
from collections import Counter
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from typing import Literal

import numpy as np

from restoration.scans.colour.encoding import OPAQUE, Encoding
from restoration.scans.overlays.alignment import Turn, align
from restoration.scans.raw import RawRaster, working_copy
from restoration.scans.readers.opening import open_scan
from restoration.scans.scan import Scan
from restoration.windows import Window

Rule = Literal["white", "not black", "opaque", "transparent"]
_LARGEST_LABEL = 1.5 / 255  # of white: a mask of labels 0 and 1 looks black


@dataclass(frozen=True, eq=False)
class Mask:
    """Marked pixels, read by windows in the stored pixel order of the scan that they belong to."""

    image: Scan
    turn: Turn  # from the image's pixel order to the scan's
    rule: Rule
    marked: int  # pixels in all
    warnings: tuple[str, ...]

    @property
    def path(self) -> Path:
        return self.image.path

    @property
    def shape(self) -> tuple[int, int]:
        return self.turn.turned_shape

    @property
    def share(self) -> float:
        return self.marked / (self.shape[0] * self.shape[1])

    @property
    def needs_staging(self) -> bool:
        return self.image.needs_staging

    @property
    def staging_bytes(self) -> int:
        return self.shape[0] * self.shape[1] if self.needs_staging else 0

    def read(self, window: Window) -> np.ndarray:
        """bool (rows, columns)."""
        samples = self.image.read(self.turn.inverse.window(window))
        return np.ascontiguousarray(self.turn.array(_marks(self.image, samples)[self.rule]))

    def staged(self, path: Path) -> "Mask":
        blocks = (
            (window, _marks(self.image, samples)[self.rule][..., None] * np.uint8(255))
            for window, samples in self.image.blocks()
        )
        copy = working_copy(
            RawRaster(path, self.image.shape, 1, np.dtype(np.uint8)), blocks, self.path, self.rule
        )
        return replace(self, image=Scan(self.path, copy, Encoding("grey", 0, 255)), rule="white")


def open_mask(path: str | os.PathLike[str], scan: Scan | tuple[int, int], *, protects: bool = False) -> Mask:
    """Open the mask of a scan, or of an upright image of a given shape. It is read once, to count its marks.

    A mask that `protects` may well cover most of a painting, so its warning is milder.
    """
    image = open_scan(path)
    shape, orientation = (scan.shape, scan.orientation) if isinstance(scan, Scan) else (scan[:2], 1)
    turn, warnings = align(image, shape, orientation)
    counts: Counter[str] = Counter()
    for _, samples in image.blocks():
        counts.update({rule: int(np.count_nonzero(marks)) for rule, marks in _marks(image, samples).items()})
    area = shape[0] * shape[1]
    rule, remark = _choose_rule(counts, area)
    if remark:
        warnings.append(f"{image.path.name} {remark}.")
    if counts[rule] > area / 2:
        effect = "stays as it is" if protects else "gets filled"
        warnings.append(
            f"{image.path.name} marks {counts[rule] / area:.0%} of the scan and looks inverted; "
            f"white is what {effect}, so invert it if you painted in black."
        )
    return Mask(image, turn, rule, counts[rule], tuple(warnings))


def _marks(image: Scan, samples: np.ndarray) -> dict[str, np.ndarray]:
    """What each rule would mark. The brightest channel counts, so that red on black marks too."""
    encoding = image.encoding
    if encoding.space in ("grey", "RGB") and samples.dtype.kind != "f" and not encoding.extras:
        colours, half = samples, encoding.high // 2  # the usual mask needs no floats
        label = 255.0 if half > 255 else 1.0  # 0 and 1 in 8 bits, or 0 and 255 in 16
    else:
        colours, half, label = image.view(samples), 0.5, _LARGEST_LABEL
    brightness = reduce(np.maximum, np.moveaxis(colours, 2, 0))
    levels = {"white": half, "not black": 0, "above a label": label}
    marks = {rule: brightness > brightness.dtype.type(level) for rule, level in levels.items()}
    if encoding.has_alpha:
        opaque = encoding.alpha(samples) >= OPAQUE
        marks = {rule: marked & opaque for rule, marked in marks.items()}
        marks |= {"opaque": opaque, "transparent": ~opaque}
    return marks


def _choose_rule(counts: Counter[str], area: int) -> tuple[Rule, str]:
    """A mask with no white in it was still meant to mark something, and an unheeded one can cost paint."""
    if counts["white"]:
        return "white", ""
    if counts["opaque"] and counts["transparent"]:
        if counts["above a label"] or counts["opaque"] <= area / 2:
            return "opaque", "has no white, so what is painted on its transparent layer is taken as marked"
        return "transparent", "has no white, so what is erased from its black layer is taken as marked"
    if counts["not black"] and not counts["above a label"]:
        return "not black", "holds only very small values, so all that are not 0 are taken as marked"
    return "white", "has no white, so it marks nothing"
