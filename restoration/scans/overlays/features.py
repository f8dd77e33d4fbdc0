"""GeoJSON features to shapes and notes, and back, in QuPath's dialect.

The rules are those of QuPath's GsonTools.java and QuPathTypeAdapters.java. Each ValueError here completes a
sentence about the feature.
"""

import difflib
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
import shapely.geometry
from PIL import ImageColor

from restoration.kinds import CLASSES, KINDS, OWN, class_name
from restoration.scans.overlays.notes import NOTE, Note
from restoration.scans.overlays.shapes import Label, Shape
from restoration.scans.raster import LONGEST_SIDE

Feature = dict[str, Any]
LINE_WIDTH = 5.0  # px, of a line or point that states no `width`
COLOURS = {"keep": (46, 204, 113), "fill": (255, 82, 168), "crack": (255, 90, 60), "paint": (130, 150, 255)}
COLOURS |= {"sound": (255, 255, 255), NOTE: (255, 214, 10)}
_PLAIN: tuple[Label, ...] = ("keep", "fill", "crack", "paint", "sound")  # the labels that are classes too
_EXAMPLE = "example"  # the last part of a dab's class
_MAX_LINE_WIDTH = 10_000  # px
_CHILDREN = ("childObjects", "children")  # QuPath reads either property
_DESCRIPTION = "ANNOTATION_DESCRIPTION"  # in the metadata, where QuPath keeps an annotation's description


def flattened(features: list[Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each feature with its number, followed by those nested in it: "2.1" is the first inside the second.

    Parents come with an empty list of children. The root of a QuPath hierarchy has no shape, and is left out.
    """
    for index, feature in enumerate(features, 1):
        number, properties = f"{prefix}{index}", _properties(feature)
        nested = {name: properties[name] for name in _CHILDREN if isinstance(properties.get(name), list)}
        if properties.get("objectType") != "root":
            emptied: dict[str, Any] = properties | {name: [] for name in nested}
            yield number, feature | {"properties": emptied} if nested else feature
        yield from flattened([child for children in nested.values() for child in children], f"{number}.")


def is_group(feature: Any) -> bool:
    """Whether it is a parent without a class, which only holds other features together."""
    properties = _properties(feature)
    is_parent = any(isinstance(properties.get(name), list) for name in _CHILDREN)
    return is_parent and not _class_names(properties.get("classification"))


def as_shape(feature: Any) -> Shape:
    """The correction that a feature describes, or ValueError."""
    if not isinstance(feature, dict):
        raise ValueError("is not a GeoJSON feature")
    properties = _properties(feature)
    label, damage = _label(_class_names(properties.get("classification")))
    return Shape(label, _area(feature.get("geometry"), properties.get("width")), feature, damage)


def is_note(feature: Any) -> bool:
    return [name.lower() for name in _class_names(_properties(feature).get("classification"))[:1]] == [NOTE]


def as_note(feature: Feature) -> Note:
    """The note of a feature that `is_note`, or ValueError. QuPath's name and description are its words."""
    properties = _properties(feature)
    title, text = properties.get("name") or "Note", _metadata(properties).get(_DESCRIPTION) or ""
    if not (isinstance(title, str) and isinstance(text, str)):
        raise ValueError("is a note whose name or description is not text")
    return Note(title, text, _area(feature.get("geometry"), properties.get("width")), feature)


def as_feature(shape: Shape | Note) -> Feature:
    """A feature that QuPath can read, with all the user's own properties.

    QuPath refuses a whole file for one class without a colour, or one null. It also drops `width`, so a line
    that has one is written as the polygon that it covers.
    """
    feature: Feature = {"type": "Feature"} | _without_nulls(shape.feature)
    properties = {"objectType": "annotation"} | _without_nulls(_properties(feature))
    if "geometry" not in feature or (
        "width" in properties and "Polygon" not in feature["geometry"].get("type", "")
    ):
        feature["geometry"] = shapely.geometry.mapping(shape.area)
        properties.pop("width", None)
    if isinstance(shape, Note):
        properties |= {"name": shape.title, "metadata": _metadata(properties) | {_DESCRIPTION: shape.text}}
    given = properties.get("classification")
    names = _class_names(given) or _own_class(shape)
    colour = given.get("color") if isinstance(given, dict) else None
    is_colour = isinstance(colour, list) and len(colour) in (3, 4) and all(type(x) is int for x in colour)
    if not (isinstance(given, dict) and type(given.get("colorRGB")) is int):  # as QuPath wrote before 0.4
        naming: dict[str, Any] = {"name": names[0]} if len(names) == 1 else {"names": names}
        properties["classification"] = naming | {"color": colour if is_colour else _colour(shape)}
    return feature | {"properties": properties}


def _properties(feature: Any) -> dict[str, Any]:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    return properties if isinstance(properties, dict) else {}


def _metadata(properties: dict[str, Any]) -> dict[str, Any]:
    metadata = properties.get("metadata")
    return metadata if isinstance(metadata, dict) else {}


def _without_nulls(members: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in members.items() if value is not None}


def _class_names(classification: Any) -> list[str]:
    """The base class, then those derived from it: "keep: signature" gives ["keep", "signature"]."""
    if isinstance(classification, dict):
        own = classification.get("name") or classification.get("names")
        return _class_names(classification.get("parentClass")) + _class_names(own)
    if isinstance(classification, list):
        return [name for part in classification for name in _class_names(part)]
    parts = [] if classification is None else str(classification).split(":")
    return [part.strip() for part in parts if part.strip()]


def is_like_example(name: str) -> bool:
    """Whether the last part of a class is the word that makes a dab of a shape, or a misspelling of it."""
    return bool(difflib.get_close_matches(name.lower(), [_EXAMPLE], cutoff=0.8))


def _own_class(shape: Shape | Note) -> list[str]:
    if isinstance(shape, Note):
        return [NOTE]
    return _class_names([shape.damage or shape.label, [_EXAMPLE] * (shape.label == "dab")])


def _colour(shape: Shape | Note) -> tuple[int, ...]:
    if isinstance(shape, Note):
        return COLOURS[NOTE]
    if not shape.damage:
        return COLOURS[shape.label]
    number = CLASSES.get(shape.damage, OWN[0])
    return ImageColor.getrgb(next(kind.colour for kind in KINDS if kind.number == number))


def _label(names: list[str]) -> tuple[Label, str]:
    """The label, and the class of damage if it has one."""
    base, last = (names[0].lower(), names[-1].lower()) if names else ("", "")
    for label in _PLAIN:
        if base == label:
            return label, ""
    is_dab = len(names) > 1 and last.removesuffix("s") == _EXAMPLE
    if base in (*CLASSES, "damage"):
        if not is_dab and is_like_example(last):
            raise ValueError(f"has a class that ends in {names[-1]!r}, where {_EXAMPLE!r} seems to be meant")
        try:
            damage = class_name(base if base in CLASSES else ": ".join(names[: len(names) - is_dab]))
        except ValueError as error:
            raise ValueError(f"has the classification {': '.join(names)[:60]!r}, but {error}") from None
        return "dab" if is_dab else "outline", str(damage)
    found = f"the classification {': '.join(names)[:40]!r}" if names else "no classification"
    known = ", ".join((*_PLAIN, *CLASSES, NOTE))
    raise ValueError(
        f"has {found}, where one of {known} is needed, a class derived from one, or damage: NAME"
    )


def _area(geometry: Any, width: Any) -> shapely.Geometry:
    """A polygon as it is; lines and points widened to `width` px."""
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
    width = LINE_WIDTH if width is None else width
    if not (isinstance(width, int | float) and 1 <= width <= _MAX_LINE_WIDTH):
        raise ValueError(f"has a width that is not a number of px from 1 to {_MAX_LINE_WIDTH}")
    parts = shapely.get_parts(found)
    return shapely.union_all([part if part.area else part.buffer(width / 2) for part in parts])
