"""Turns a click or a drag on the page into an area."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
import shapely
from pydantic import BaseModel, ConfigDict, Field

from restoration.errors import InputError
from restoration.review.live import tracing, wand
from restoration.review.live.preview import Preview
from restoration.review.live.regions import outline
from restoration.review.live.run import Run
from restoration.scans.overlays.corrections import Corrections
from restoration.scans.overlays.shapes import Label, Shape
from restoration.scans.raster import LONGEST_SIDE
from restoration.windows import Window

_LINE_REACH, _LOSS_REACH = 640, 384  # px from the click, beyond which nothing is followed
_PRECISION = 0.01  # px; QuPath rounds to this, and must not thereby change a shape
_MAX_POINTS = 20_000
Coordinate = Annotated[float, Field(ge=-LONGEST_SIDE, le=2 * LONGEST_SIDE)]


class Gesture(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    label: Label
    tool: Literal["line", "brush", "lasso", "wand"]
    points: list[tuple[Coordinate, Coordinate]] = Field(min_length=1, max_length=_MAX_POINTS)  # x, y
    radius: float = Field(6, ge=0.75, le=LONGEST_SIDE)  # px: of the brush, or how near a click must be
    damage: str = Field("", max_length=200)  # the class of an outline or a dab
    confirmed: bool = False  # the user has seen the wand's large area, and wants it filled


def area_of(gesture: Gesture, preview: Preview, corrections: Corrections) -> shapely.Geometry:
    """The polygon, within the scan. InputError, in words for the page, if it would cover no pixel."""
    whole = preview.run.files.whole
    if gesture.tool == "brush":
        path = shapely.LineString(gesture.points + gesture.points[-1:]).simplify(0.25)
        area = path.buffer(gesture.radius, quad_segs=6)
    elif gesture.tool == "lasso":
        ring = shapely.Polygon(gesture.points + gesture.points[:1] * 3)
        area = shapely.make_valid(ring, method="structure", keep_collapsed=False).simplify(0.25)
    else:
        area = _clicked(gesture, preview, corrections)
    if (area := _covering(area, whole)) is None:
        raise InputError("That takes in no paint; drag around or over the passage.")
    return area


def fillable_part(shape: Shape, run: Run) -> tuple[Shape, str]:
    """The part of a fill inside --region and outside --protect, and a remark if that is not all of it.

    InputError if there is no such part.
    """
    files, reasons = run.files, []
    area = _covering(shape.area, files.region)
    if area is None or not _box(files.region).covers(shape.area):
        reasons.append("outside the --region that was restored")
    protected = [
        outline(pixels, block)
        for block, inside in shape.blocks(files.region)
        if "protect" in files.masks and ((pixels := files.mask("protect", block)) & inside).any()
    ]
    if area is not None and protected:
        reasons.append("protected by --protect")
        area = _covering(area.difference(shapely.union_all(protected)), files.region)
    if area is None:
        raise InputError(f"That is {', or '.join(reasons)}, so it cannot be filled. Nothing was saved.")
    if not reasons:
        return shape, ""
    return replace(shape, area=area), f"Part of that is {', or '.join(reasons)}, and is not filled."


def _box(window: Window) -> shapely.Polygon:
    return shapely.box(window.left, window.top, window.right, window.bottom)


def _covering(area: shapely.Geometry, window: Window) -> shapely.Geometry | None:
    """The polygons of `area` within the window that cover a pixel; None if there are none."""
    parts = shapely.get_parts(shapely.intersection(area, _box(window), grid_size=_PRECISION))
    parts = [part for part in parts if part.area and Shape("keep", part).covers_any(window)]
    return shapely.union_all(parts) if parts else None


def _clicked(gesture: Gesture, preview: Preview, corrections: Corrections) -> shapely.Geometry:
    run, (column, row) = preview.run, (int(np.floor(value)) for value in gesture.points[0])
    pixel = Window(row, column, row + 1, column + 1)
    if not pixel.clipped(run.files.region).area:
        raise InputError("That is outside the part of the scan that was examined.")
    window = pixel.grown(_LOSS_REACH if gesture.tool == "wand" else _LINE_REACH).clipped(run.files.region)
    picture, point = run.files.pictures(window).before, (row - window.top, column - window.left)
    if gesture.tool == "wand":
        pixels, lacking = wand.loss(picture, point), "No edge closes around that spot; use the lasso."
    elif gesture.label in ("keep", "paint"):
        kinds = preview.kinds(corrections, window)
        pixels = tracing.marked_line(picture, kinds, point, gesture.radius)
        lacking = "No line is marked there; click on a marked one, or use the brush."
    else:
        pixels = tracing.unmarked_line(picture, point, gesture.radius, run.crack_width)
        lacking = "No line stands out there; click right on it, or use the brush."
    if not pixels.any():
        raise InputError(lacking)
    return outline(pixels, window)
