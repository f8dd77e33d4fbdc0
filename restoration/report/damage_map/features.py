"""An outline or a centre line as text, for damage.geojson and for damage.svg."""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import shapely
from PIL import ImageColor

from restoration.kinds import OWN, Kind


class Features(NamedTuple):
    """Some of one kind."""

    number: int
    geojson: str  # a line for each, with commas between them
    svg: str  # a path for each


def features_of(kind: Kind, geometries: Iterable[shapely.Geometry], pixel_size_um: float | None) -> Features:
    """`geometries` are polygons or line strings, in px."""
    texts = [_texts(kind, geometry, pixel_size_um) for geometry in geometries]
    return Features(len(texts), ",\n".join(text[0] for text in texts), "".join(text[1] for text in texts))


def in_mm2(pixels: float, pixel_size_um: float | None) -> float | None:
    return float(f"{pixels * (pixel_size_um / 1000) ** 2:.6g}") if pixel_size_um else None


def _texts(kind: Kind, geometry: shapely.Geometry, pixel_size_um: float | None) -> tuple[str, str]:
    if isinstance(geometry, shapely.Polygon):
        rings = map(shapely.get_coordinates, shapely.get_rings(shapely.orient_polygons(geometry)))
        parts: Any = [ring.astype(int).tolist() for ring in rings]
        path = "".join(f"M{_pairs(ring[:-1])}z" for ring in parts)
        names = ["damage", kind.meaning] if kind.number in OWN else [kind.meaning]
        sizes = {"area_px": round(geometry.area), "area_mm2": in_mm2(geometry.area, pixel_size_um)}
    else:
        parts, names, sizes = shapely.get_coordinates(geometry).round(1).tolist(), ["crack", kind.name], {}
        path = f"M{_pairs(parts)}"
    naming: dict[str, Any] = {"name": names[0]} if len(names) == 1 else {"names": names}
    properties = {
        "objectType": "annotation",
        "classification": naming | {"color": ImageColor.getrgb(kind.colour)},
        "class": kind.meaning,  # QGIS styles by plain fields
    } | {name: size for name, size in sizes.items() if size}  # QuPath refuses a null
    shape = {"type": geometry.geom_type, "coordinates": parts}
    feature = {"type": "Feature", "properties": properties, "geometry": shape}
    return json.dumps(feature, separators=(",", ":")), f'<path d="{path}"/>\n'


def _pairs(points: list[list[float]]) -> str:
    return " ".join(f"{x},{y}" for x, y in points)
