"""The maps that can be laid over the painting: their colours, and how they shrink.

A layer is a uint8 plane of coverage: 255 where a pixel is wholly marked. Opacity rises much faster than
coverage and has a floor, so that a crack one pixel wide still shows when the view is far out.

A block's planes are "before", "after", any further images, the layers that mark anything in it,
and CERTAINTY.
"""

from collections.abc import Mapping

import cv2
import numpy as np
from PIL import ImageColor

from restoration import stages
from restoration.kinds import KINDS
from restoration.pyramids import Planes, halve
from restoration.report.run_files import Pictures
from restoration.report.viewer.palette_png import palette_png
from restoration.stages import Style

CERTAINTY = "certainty"  # mean confidence (0..255) of the pixels that the confidence layer covers


# From the bottom up.
LAYERS = (
    *(each.style for each in stages.INPUTS.values() if each.style),
    *(layer.style for layer in stages.MAP.layers if layer.style),
    Style("changed", "Changed pixels", ("#bd1083",)),
    *(Style(kind.name, kind.label, (kind.colour,), kind.opacity) for kind in KINDS),
    *(layer.style for layer in stages.MARKS.layers if layer.style),
)
CONFIDENCE_STEPS = (("probably paint", 0.1), ("doubtful", 0.35), ("likely", 0.65), ("sure", 0.9))
_STEPS = np.array([round(255 * start) for _, start in CONFIDENCE_STEPS])
_CLASS = np.maximum(np.searchsorted(_STEPS, np.arange(256), side="right") - 1, 0).astype(np.uint8)
_FAINTEST = 0.3
CRACK_LAYERS = tuple(kind.name for kind in KINDS)


def full_size(
    pictures: Pictures, kinds: np.ndarray, overlays: Mapping[str, np.ndarray] | None = None
) -> Planes:
    """A block's planes at level 0. `kinds` and the `overlays`, by style name, are (rows, columns)."""
    highest = kinds.max(initial=0)
    marks = {kind.name: kinds == kind.number for kind in KINDS if kind.number <= highest}
    marks |= {name: plane > 0 for name, plane in (overlays or {}).items() if name != "confidence"}
    if pictures.changed is not None:
        marks["changed"] = pictures.changed
    if (confidence := (overlays or {}).get("confidence")) is not None:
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
        name: halve(plane if plane.ndim == 3 else plane + (plane == 1))
        for name, plane in planes.items()
        if name != CERTAINTY
    }
    if CERTAINTY in planes:
        weight = planes["confidence"].astype(np.uint16)
        total = halve((weight * planes[CERTAINTY]).astype(np.float32))
        mean = total / np.maximum(halve(weight.astype(np.float32)), 0.25)
        smaller[CERTAINTY] = (mean + 0.5).astype(np.uint8)
    return smaller


def encode_layer(layer: Style, planes: Planes, *, solid: bool) -> bytes:
    """A PNG. `solid`: coverage is 0 or 255, as at full size."""
    shades = 1 if solid else 15 // len(layer.colours)  # a palette has 16 entries, one of them clear
    opacities = np.linspace(1, _FAINTEST, shades)
    wanted = np.maximum((np.arange(256) / 255) ** 0.5, _FAINTEST)
    shade = 1 + np.abs(wanted[:, None] - opacities).argmin(axis=1).astype(np.uint8)
    shade[0] = 0
    # A palette of two entries takes any value but 0 for the second.
    indices = planes[layer.name] if shades * len(layer.colours) == 1 else cv2.LUT(planes[layer.name], shade)
    if len(layer.colours) > 1:
        indices = indices + cv2.LUT(planes[CERTAINTY], _CLASS * np.uint8(shades)) * (indices > 0)
    palette = [
        (*ImageColor.getrgb(c), round(255 * share * layer.opacity))
        for c in layer.colours
        for share in opacities
    ]
    return palette_png(indices, np.array([(0, 0, 0, 0), *palette], np.uint8))
