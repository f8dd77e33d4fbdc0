"""What a click or a drag means, as a shape."""

from typing import Annotated, Literal

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field

from restoration.errors import InputError
from restoration.kinds import replaced
from restoration.review.live import tracing
from restoration.review.live.preview import Preview
from restoration.scans.overlays.corrections import Corrections
from restoration.scans.overlays.shapes import Label, Shape
from restoration.scans.raster import LONGEST_SIDE
from restoration.windows import Window

_LINE_REACH, _LOSS_REACH = 640, 384  # px from the click, beyond which nothing is followed
_PRECISION = 0.01  # px; QuPath rounds to this, and must not thereby change a shape
_MOST_POINTS = 20_000
Coordinate = Annotated[float, Field(ge=-LONGEST_SIDE, le=2 * LONGEST_SIDE)]


class Gesture(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    label: Label
    tool: Literal["line", "brush", "lasso", "wand"]
    points: list[tuple[Coordinate, Coordinate]] = Field(min_length=1, max_length=_MOST_POINTS)  # x, y
    radius: float = Field(6, ge=0.75, le=LONGEST_SIDE)  # px: of the brush, or how near a click must be


def shape_of(gesture: Gesture, preview: Preview, corrections: Corrections) -> Shape:
    """InputError, in words for the page, if the gesture takes in nothing."""
    whole = preview.run.files.whole
    if gesture.tool == "brush":
        path = shapely.LineString(gesture.points + gesture.points[-1:]).simplify(0.25)
        area = path.buffer(gesture.radius, quad_segs=6)
    elif gesture.tool == "lasso":
        ring = shapely.Polygon(gesture.points + gesture.points[:1] * 3)
        area = shapely.make_valid(ring, method="structure", keep_collapsed=False).simplify(0.25)
    else:
        area = _clicked(gesture, preview, corrections)
    area = shapely.intersection(area, shapely.box(0, 0, whole.right, whole.bottom), grid_size=_PRECISION)
    area = shapely.union_all([part for part in shapely.get_parts(area) if part.area])
    if area.area < 1:
        raise InputError("That takes in no paint; drag around or over the passage.")
    return Shape(gesture.label, area)


def outline(pixels: np.ndarray, window: Window) -> shapely.Geometry:
    """The area that covers exactly these bool pixels of the window."""
    rows, columns = np.nonzero(np.diff(pixels, axis=1, prepend=False, append=False))
    tops, columns = rows[::2] + window.top, columns + window.left
    return shapely.union_all(shapely.box(columns[::2], tops, columns[1::2], tops + 1)).simplify(0)


def _clicked(gesture: Gesture, preview: Preview, corrections: Corrections) -> shapely.Geometry:
    run, (column, row) = preview.run, (int(np.floor(value)) for value in gesture.points[0])
    pixel = Window(row, column, row + 1, column + 1)
    if not pixel.clipped(run.files.region).area:
        raise InputError("That is outside the part of the scan that was examined.")
    window = pixel.grown(_LOSS_REACH if gesture.tool == "wand" else _LINE_REACH).clipped(run.files.region)
    picture, point = run.files.pictures(window).before, (row - window.top, column - window.left)
    if gesture.tool == "wand":
        pixels, lacking = tracing.loss(picture, point), "No edge closes around that spot; use the lasso."
    elif gesture.label in ("keep", "paint"):
        marked = replaced(preview.kinds(corrections, window))
        pixels = tracing.marked_line(picture, marked, point, gesture.radius)
        lacking = "No line is marked there; click on a marked one, or use the brush."
    else:
        pixels = tracing.unmarked_line(picture, point, gesture.radius, run.crack_width)
        lacking = "No line stands out there; click right on it, or use the brush."
    if not pixels.any():
        raise InputError(lacking)
    return outline(pixels, window)
