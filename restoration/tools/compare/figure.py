"""The picture that `compare` writes: labelled frames, enlarged without smoothing."""

import math
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from restoration.errors import InputWarning
from restoration.paths import replacing
from restoration.report.figures.caption import MEASURES, Paragraph, one_line
from restoration.tools.figure.colour import SRGB
from restoration.tools.figure.formats import Picture, was_written_by, write_png
from restoration.tools.figure.sheet import ON_DARK, Grid, Label, Sheet, best_columns
from restoration.windows import Window

_SOFTWARE = "painting-restoration compare"
_NOTE = (
    "Virtual restorations: the filled pixels are hypotheses. Times are for the fill alone on one core; "
    "those of the whole scan assume that all of it is cracked like this detail."
)
_FRAME = 480  # px: smaller details are enlarged to about this
_LEAST_CELL = 380  # px that a label needs
_TYPE_SIZE, _SCREEN_DPI = 17, 96  # px
_MARK = (0, 220, 255)


class Frame(NamedTuple):
    name: str
    remark: str
    picture: np.ndarray  # uint8 sRGB


def marked(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A uint8 (rows, columns, 3) picture with the pixels of the bool `mask` in one colour."""
    return np.where(mask[..., None], np.array(_MARK, np.uint8), picture)


def write_figure(path: Path, title: str, frames: list[Frame], note: str = _NOTE) -> None:
    zoom = int(np.clip(round(_FRAME / max(frames[0].picture.shape[:2])), 1, 8))
    height, width = (side * zoom for side in frames[0].picture.shape[:2])
    cell = max(width, _LEAST_CELL)
    columns = best_columns(len(frames), cell / height)
    spaces = _TYPE_SIZE * (2 * MEASURES["margin"] + (columns - 1) * MEASURES["gap"])
    sheet = Sheet(
        Grid(math.ceil(columns * cell + spaces), (height, width), columns, _TYPE_SIZE, _SCREEN_DPI),
        [Label(frame.name, frame.remark) for frame in frames],
        [Paragraph("title", f"{one_line(title)}, shown at {zoom}:1"), Paragraph("small", note)],
        colours=ON_DARK,
    )
    if sheet.fonts.missing:
        text = (
            f"No font on this machine has {sheet.fonts.missing_names}, so {path.name} shows a gap or a box."
        )
        warnings.warn(text, InputWarning, 2)
    pixels = sheet.lettering(Window.whole(sheet.shape))
    for frame, place in zip(frames, sheet.places, strict=True):
        pixels[place.slices] = frame.picture.repeat(zoom, axis=0).repeat(zoom, axis=1)
    with replacing(path) as file:
        write_png(file, Picture(sheet.shape, np.uint8, SRGB, [pixels], len(pixels)), sheet, _SOFTWARE)


def is_figure(path: Path) -> bool:
    return was_written_by(_SOFTWARE, path)
