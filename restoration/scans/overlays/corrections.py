"""The file of corrections: a GeoJSON FeatureCollection, as QuPath reads and writes it."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from restoration.errors import InputError
from restoration.scans.overlays.orientation import Turn
from restoration.scans.overlays.shapes import LABELS, Label, Overlay, Shape
from restoration.scans.raster import LONGEST_SIDE, reading
from restoration.windows import Window

FORMAT_VERSION = 1
LINE_WIDTH = 5.0  # px, of a line or point that states no `width`
COLOURS = {"keep": (46, 204, 113), "fill": (255, 82, 168), "crack": (255, 90, 60), "paint": (130, 150, 255)}
_LARGEST_FILE = 256 * 2**20
_WIDEST_LINE = 10_000  # px


@dataclass(frozen=True)
class Corrections:
    overlay: Overlay
    choices: dict[str, Any] = field(default_factory=dict)  # detection settings chosen on the page
    survey: str | None = None  # the key of the survey that numbered the clusters among them
    checksum: str | None = None  # of the file, as it was read

    @property
    def counts(self) -> dict[str, int]:
        return {label: len(self.overlay.of(label)) for label in LABELS}

    def encoded(self) -> bytes:
        """One feature a line, so that two versions can be compared."""
        rows, columns = self.overlay.upright.turned_shape
        head = {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "size": [columns, rows]}
        head |= {"choices": self.choices, "survey": self.survey} if self.choices else {}
        features = ",\n".join(json.dumps(as_feature(shape)) for shape in self.overlay.shapes)
        return f'{json.dumps(head)[:-1]}, "features": [\n{features}\n]}}\n'.encode()


def as_feature(shape: Shape) -> dict[str, Any]:
    classification = {"name": shape.label, "color": COLOURS[shape.label]}
    return shape.feature or {
        "type": "Feature",
        "geometry": shapely.geometry.mapping(shape.area),
        "properties": {"objectType": "annotation", "classification": classification},
    }


def read_corrections(path: Path | None, shape: tuple[int, int], orientation: int = 1) -> Corrections:
    """Those of a scan of this stored `shape`; none without a `path`. Raises InputError."""
    upright = Turn.between(shape, orientation, 1)
    if path is None:
        return Corrections(Overlay((), upright))
    with reading(path):
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError(f"{path} is too large for a file of corrections; give an image with --mask.")
        data = path.read_bytes()
    content = _collection(data, path)
    rows, columns = upright.turned_shape
    if content.get("size", [columns, rows]) != [columns, rows]:
        raise InputError(
            f"{path} was drawn on a scan of {content['size']} px, but this one is {[columns, rows]}; "
            "give the scan that it belongs to, or move it away."
        )
    shapes = []
    for number, feature in enumerate(content["features"], 1):
        try:
            shapes.append(_shape(feature, Window(0, 0, rows, columns)))
        except ValueError as error:
            raise InputError(f"Feature {number} of {path} {error}; correct or delete it.") from None
    overlay, checksum = Overlay(tuple(shapes), upright), hashlib.sha256(data).hexdigest()
    return Corrections(overlay, content.get("choices", {}), content.get("survey"), checksum)


def _collection(data: bytes, path: Path) -> dict[str, Any]:
    """QuPath also exports a bare list of features, or a single one."""
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not GeoJSON ({error}); correct it, or export it again.") from None
    if isinstance(content, dict) and content.get("type") == "Feature":
        content = [content]
    if isinstance(content, list):
        content = {"features": content}
    if isinstance(content, dict) and content.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {content['format_version']}, but this release reads "
            f"{FORMAT_VERSION}; upgrade painting-restoration."
        )
    if not (isinstance(content, dict) and isinstance(content.get("features"), list)):
        raise InputError(f"{path} is not a GeoJSON FeatureCollection; export the annotations as one.")
    if not isinstance(content.get("choices", {}), dict):
        raise InputError(f"The choices in {path} are not a table of settings; correct or delete them.")
    return content


def _shape(feature: Any, whole: Window) -> Shape:
    """The ValueError completes a sentence about the feature."""
    if not isinstance(feature, dict):
        raise ValueError("is not a GeoJSON feature")
    properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    label = _label(properties.get("classification"))
    area = _area(feature.get("geometry"), properties.get("width", LINE_WIDTH))
    if not area.intersects(shapely.box(0, 0, whole.right, whole.bottom)):
        raise ValueError(f"lies outside the scan, which is {whole.right} x {whole.bottom} px upright")
    return Shape(label, area, feature)


def _label(classification: Any) -> Label:
    name = classification.get("name") if isinstance(classification, dict) else classification
    for label in LABELS:
        if str(name).strip().lower() == label:
            return label
    found = "no classification" if name is None else f"the classification {str(name)[:40]!r}"
    raise ValueError(f"has {found}, where one of {', '.join(LABELS)} is needed")


def _area(geometry: Any, width: Any) -> shapely.Geometry:
    try:
        found = shapely.from_geojson(json.dumps(geometry))
    except shapely.errors.ShapelyError as error:
        cause = " ".join(str(error).partition(": ")[2].split())[:120]
        raise ValueError(f"has no usable geometry ({cause})") from None
    if found.is_empty:
        raise ValueError("has an empty geometry")
    if not (np.abs(shapely.get_coordinates(found)) <= 2 * LONGEST_SIDE).all():
        raise ValueError("has coordinates that cannot be pixels")
    if not found.is_valid:
        raise ValueError(f"has an invalid geometry ({shapely.is_valid_reason(found)})")
    if isinstance(found, shapely.Polygon | shapely.MultiPolygon):
        return found
    if not (isinstance(width, int | float) and 1 <= width <= _WIDEST_LINE):
        raise ValueError(f"has a width that is not a number of px from 1 to {_WIDEST_LINE}")
    parts = shapely.get_parts(found)
    return shapely.union_all([part if part.area else part.buffer(width / 2) for part in parts])
