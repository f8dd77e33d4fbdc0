"""The maps that can be laid over the painting: their colours, and how they shrink.

A layer is a uint8 plane of coverage: 255 where a pixel is wholly marked. Opacity rises much faster than
coverage and has a floor, so that a crack one pixel wide still shows when the view is far out.
"""

from typing import NamedTuple

import cv2
import numpy as np
from PIL import ImageColor

from restoration.kinds import BORDER, BRIGHT, DARK, GIVEN, RIM
from restoration.report.run_files import Pictures
from restoration.report.viewer.palette_png import palette_png

Planes = dict[str, np.ndarray]  # "before", "after", the layers' coverage, and CERTAINTY; empty ones left out
CERTAINTY = "certainty"  # mean confidence (0..255) of the pixels that the confidence layer covers


class Layer(NamedTuple):
    name: str
    label: str
    colours: tuple[str, ...]
    kind: int | None = None  # its value in cracks.tif
    opacity: float = 1


# Apart in lightness as well as in hue, which keeps them apart for colour-blind readers.
LAYERS = (
    Layer("protected", "Protected areas", ("#2fd18b",), opacity=0.4),  # the paint must show through
    Layer("changed", "Changed pixels", ("#bd1083",)),
    Layer("rim", "Rims (retoned only)", ("#8c6bd9",), RIM, opacity=0.6),
    Layer("border", "Borders (replaced)", ("#f57c00",), BORDER),
    Layer("dark", "Dark cracks", ("#3cc3ff",), DARK),
    Layer("bright", "Bright cracks", ("#fff35c",), BRIGHT),
    Layer("given", "Marked in the given mask", ("#d9b3ff",), GIVEN),
    Layer("confidence", "Confidence", ("#e8590c", "#fff35c", "#7fd6ff", "#2563ff")),
)
CONFIDENCE_STEPS = (("probably paint", 0.1), ("doubtful", 0.35), ("likely", 0.65), ("sure", 0.9))
_STEPS = np.array([round(255 * start) for _, start in CONFIDENCE_STEPS])
_CLASS = np.maximum(np.searchsorted(_STEPS, np.arange(256), side="right") - 1, 0).astype(np.uint8)
_FAINTEST = 0.3
CRACK_LAYERS = ("rim", "border", "dark", "bright", "given")


def full_size(
    pictures: Pictures, kinds: np.ndarray, confidence: np.ndarray | None, protected: np.ndarray | None = None
) -> Planes:
    """A block's planes at level 0, from its uint8 (rows, columns) maps."""
    marks = {layer.name: kinds == layer.kind for layer in LAYERS if layer.kind}
    if protected is not None:
        marks["protected"] = protected
    if pictures.changed is not None:
        marks["changed"] = pictures.changed
    if confidence is not None:
        marks["confidence"] = confidence >= int(_STEPS[0])
    planes = {name: mark.view(np.uint8) * np.uint8(255) for name, mark in marks.items() if mark.any()}
    if confidence is not None and "confidence" in planes:
        planes[CERTAINTY] = confidence
    if pictures.after is not None:
        planes["after"] = pictures.after
    return planes | {"before": pictures.before}


def halved(planes: Planes) -> Planes:
    """The next coarser level; odd sizes round up."""
    # Raising 1 to 2 keeps the mean of four pixels from rounding to nothing.
    smaller = {
        name: _halve(plane if plane.ndim == 3 else plane + (plane == 1))
        for name, plane in planes.items()
        if name != CERTAINTY
    }
    if CERTAINTY in planes:
        weight = planes["confidence"].astype(np.uint16)
        total = _halve((weight * planes[CERTAINTY]).astype(np.float32))
        mean = total / np.maximum(_halve(weight.astype(np.float32)), 0.25)
        smaller[CERTAINTY] = (mean + 0.5).astype(np.uint8)
    return smaller


def encode_layer(layer: Layer, planes: Planes, *, solid: bool) -> bytes:
    """A PNG. `solid`: coverage is 0 or 255, as at full size."""
    shades = 1 if solid else 15 // len(layer.colours)  # a palette has 16 entries, one of them clear
    opacities = np.linspace(1, _FAINTEST, shades)
    wanted = np.maximum((np.arange(256) / 255) ** 0.5, _FAINTEST)
    shade = 1 + np.abs(wanted[:, None] - opacities).argmin(axis=1).astype(np.uint8)
    shade[0] = 0
    indices = cv2.LUT(planes[layer.name], shade)
    if len(layer.colours) > 1:
        indices = indices + cv2.LUT(planes[CERTAINTY], _CLASS * np.uint8(shades)) * (indices > 0)
    palette = [
        (*ImageColor.getrgb(c), round(255 * share * layer.opacity))
        for c in layer.colours
        for share in opacities
    ]
    return palette_png(indices, np.array([(0, 0, 0, 0), *palette], np.uint8))


def _halve(plane: np.ndarray) -> np.ndarray:
    rows, columns = plane.shape[:2]
    if rows % 2 or columns % 2:
        plane = cv2.copyMakeBorder(plane, 0, rows % 2, 0, columns % 2, cv2.BORDER_REPLICATE)
    return cv2.resize(plane, (plane.shape[1] // 2, plane.shape[0] // 2), interpolation=cv2.INTER_AREA)
