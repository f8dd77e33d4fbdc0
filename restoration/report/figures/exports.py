"""The craquelure's figures as rows for the page, and as CSV and JSON."""

import csv
import dataclasses
import json
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from restoration.craquelure import Bars, Craquelure, describe

FORMAT_VERSION = 1
SHARE = "share"

# Field of Craquelure -> its label and unit; {} stands for mm or px.
_FIGURES = {
    "area": ("Area examined", "{}²"),
    "cracked_area": ("Area of the cracks themselves", "{}²"),
    "cracked_share": ("Their share of the area", SHARE),
    "length": ("Length of all cracks", "{}"),
    "length_per_area": ("Crack length per area", "{0}/{0}²"),
    "spacing_p10": ("Spacing where the network is fine", "{}"),
    "spacing_median": ("Typical spacing, centre to centre", "{}"),
    "spacing_p90": ("Spacing where the network is coarse", "{}"),
    "spacing": ("Mean distance between cracks along a random line", "{}"),
    "passage_share": ("Area in cracked passages", SHARE),
    "passage_spacing": ("That mean distance in the cracked passages", "{}"),
    "width_p10": ("Width, 10th percentile", "{}"),
    "width_median": ("Typical width", "{}"),
    "width_p90": ("Width, 90th percentile", "{}"),
    "direction": ("Mean direction, from the horizontal", "°"),
    "alignment": ("Alignment with it, 0 to 1", ""),
    "grid_direction": ("Direction of a right-angled grid", "°"),
    "grid_alignment": ("Alignment with that grid, 0 to 1", ""),
    "local_alignment": ("Alignment with a local grid, 0 to 1", ""),
    "tortuosity": ("Tortuosity (length over distance), 1 if straight", ""),
    "closed_share": ("Paint of the cracked passages in closed islands", SHARE),
    "island_size_p10": ("Island diameter, 10th percentile by area", "{}"),
    "island_size_median": ("Typical island diameter", "{}"),
    "island_size_p90": ("Island diameter, 90th percentile by area", "{}"),
    "islands": ("Enclosed areas, slivers included", ""),
    "enclosed_share": ("Paint that lies in them", SHARE),
    "island_p10": ("Their diameter, 10th percentile by count", "{}"),
    "island_median": ("Their diameter, median by count", "{}"),
    "island_p90": ("Their diameter, 90th percentile by count", "{}"),
    "junctions": ("Junctions", ""),
    "three_way_junctions": ("Of these, with three arms", ""),
    "free_ends": ("Free ends", ""),
    "free_end_share": ("Free share of all crack ends", SHARE),
}


class Figure(NamedTuple):
    name: str
    label: str
    value: float | None
    unit: str


def figure_rows(found: Craquelure) -> dict[str, Figure]:
    return {
        name: Figure(name, label, getattr(found, name), unit.format(found.unit))
        for name, (label, unit) in _FIGURES.items()
    }


def export_figures(folder: Path, found: Craquelure, heading: dict[str, Any], source: dict[str, Any]) -> None:
    painting = heading | {"source": source["name"], "sha256": source["sha256"]}
    values = {
        name: value._asdict() if isinstance(value, Bars) else value
        for name, value in dataclasses.asdict(found).items()
    }
    document = {
        "format_version": FORMAT_VERSION,
        "painting": painting,
        "description": describe(found),
        **values,
    }
    (folder / "craquelure.json").write_text(json.dumps(document, indent=1, allow_nan=False), encoding="ascii")
    # Spreadsheets take a file for UTF-8 only if it starts with a byte order mark.
    with (folder / "craquelure.csv").open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        csv.writer(file).writerows([csv_cell(value) for value in row] for row in _rows(found, painting))


def _rows(found: Craquelure, painting: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
    yield "table", "name", "value", "unit"
    yield "file", "format_version", FORMAT_VERSION, ""
    for name, value in painting.items():
        yield "painting", name, value, ""
    yield "painting", "pixel_size", found.pixel_size, found.unit
    for name, _, value, unit in figure_rows(found).values():
        yield "figures", name, value, unit
    for table in "widths", "island_diameters", "island_sizes", "rose":
        bars, unit = getattr(found, table), "°" if table == "rose" else found.unit
        for (low, high), share in zip(pairwise(bars.edges), bars.shares, strict=True):
            yield table, f"from {low:.4g} to {high:.4g} {unit}", share, SHARE
    yield "density", "cell", found.density_cell, found.unit
    for row, cells in enumerate(found.density):
        for column, value in enumerate(cells):
            yield "density", f"row {row} column {column}", value, f"{found.unit}/{found.unit}²"


def csv_cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and (
        value.lstrip().startswith(tuple("=+-@")) or value.startswith(("\t", "\r"))
    ):
        return f"'{value}"
    return f"{value:.6g}" if isinstance(value, float) else value
