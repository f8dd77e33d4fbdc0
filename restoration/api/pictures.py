"""What a notebook shows of results in memory. Only a sample of their pixels is read, whatever their size."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import cv2
import numpy as np
from PIL import Image

from restoration.kinds import GIVEN, KINDS
from restoration.pipeline.arrays import ArrayPicture
from restoration.windows import Window
from restoration.wording import number, percent

if TYPE_CHECKING:
    from restoration.alignment.registration import Registration

_SIDE = 768  # px, at most, of a picture
_SAMPLES = 3  # each way, to a pixel of the picture; with one, fine cracks would break into dots
_SQUARES = 8  # of the chequerboard, along its longer side
_GREY = 128
_UNSURE, _UNCOVERED = "#f57c00", "#35597a"
_TINT = 110  # of 255: the opacity of those two


def preview(samples: np.ndarray, *, alpha: bool = True) -> np.ndarray:
    """A small uint8 grey picture of (rows, columns, channels) samples."""
    picture = ArrayPicture.of(np.ascontiguousarray(_sampled(samples)), alpha=alpha)
    colours = np.ascontiguousarray(picture.tone.srgb(picture.samples, picture.encoding))
    return _resized(cv2.cvtColor(colours, cv2.COLOR_RGB2GRAY), samples.shape)


def cracks_html(maps: Mapping[int, np.ndarray], ground: np.ndarray | None) -> str:
    """`maps`: bool (rows, columns), by kind. Later ones cover the first, which is the whole mask."""
    from restoration.report.figures.details import subdued
    from restoration.report.pages.notebook import pictures_html

    shape, kinds = np.shape(maps[GIVEN]), np.zeros(_sampled(maps[GIVEN]).shape, np.uint8)
    for value, plane in maps.items():
        if np.ndim(plane):  # a caller's own Cracks may have no rims
            kinds[_sampled(plane) > 0] = value
    grey = _resized(np.full((1, 1), _GREY, np.uint8) if ground is None else ground, shape)
    picture, legend = Image.fromarray(subdued(cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB))), {}
    for kind in KINDS:
        if kind.number in maps and (marked := kinds == kind.number).any():
            coverage = np.sqrt(_resized(marked.astype(np.float32), shape))  # a hairline must not fade
            picture.paste(kind.colour, mask=Image.fromarray((255 * kind.opacity * coverage).astype(np.uint8)))
            legend["Other damage to fill" if kind.number == GIVEN else kind.label] = kind.colour
    about = "" if kinds.shape == shape else "about "
    share = percent(np.count_nonzero(kinds) / kinds.size)
    text = f"Of {shape[1]:,} × {shape[0]:,} px, {about}{share} are marked."
    return pictures_html(text, [{"Crack map (interpretation)": picture}], legend)


def alignment_html(registration: "Registration", previews: tuple[np.ndarray, np.ndarray] | None) -> str:
    """A chequerboard of the two images, on which a line that breaks at a square's edge shows an error."""
    from restoration.alignment.warp import inside
    from restoration.report.pages.notebook import pictures_html

    shape, other_shape = registration.shape, registration.other_shape
    rows, columns = _small(shape)
    ys, xs = ((np.arange(n) + 0.5) * side / n - 0.5 for n, side in zip((rows, columns), shape, strict=True))
    places = registration.warp.positions(ys, xs)
    covered, grey = inside(places, other_shape), np.full((rows, columns), _GREY, np.uint8)
    caption = "What the other image covers"
    if previews:
        (grey, other), caption = previews, "The image and the other, in alternate squares"
        reduction = np.divide(other.shape, other_shape)[::-1]
        source = ((places + 0.5) * reduction - 0.5).astype(np.float32)
        other = cv2.remap(other, source, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        squares = (np.indices(grey.shape) * _SQUARES // max(grey.shape)).sum(axis=0) % 2 > 0
        grey = np.where(squares & covered, other, grey)
    level = (max(shape) // _SIDE).bit_length()
    unsure = _resized(registration.unsure(Window.whole(shape).reduced(level), level) * np.uint8(255), shape)
    picture, legend = Image.fromarray(grey).convert("RGB"), {}
    for label, colour, area in (
        ("Not covered", _UNCOVERED, ~covered),
        ("Unsure: no good match nearby", _UNSURE, covered & (unsure > _GREY)),
    ):
        if area.any():
            picture.paste(colour, mask=Image.fromarray(area * np.uint8(_TINT)))
            legend[label] = colour
    text = (
        f"The other image covers {percent(covered.mean())}, at {number(registration.scale)} times the scale."
    )
    if error := registration.error:
        text += f" The median error is {number(error.median)} px, and 95 % are within "
        text += f"{number(error.percentile_95)} px."
    return pictures_html(text, [{caption: picture}], legend)


def _sampled(array: np.ndarray) -> np.ndarray:
    step = -(-max(np.shape(array)[:2]) // (_SAMPLES * _SIDE))
    return np.asarray(array)[::step, ::step]


def _small(shape: tuple[int, ...]) -> tuple[int, int]:
    """The rows and columns of the picture of an image of this shape."""
    factor = min(_SIDE / max(shape[:2]), 1)
    return max(round(shape[0] * factor), 1), max(round(shape[1] * factor), 1)


def _resized(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    return cv2.resize(plane, _small(shape)[::-1], interpolation=cv2.INTER_AREA)
