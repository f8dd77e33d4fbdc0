"""Writes the damage map's three files, as its blocks come in."""

import csv
import json
import os
import shutil
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from html import escape
from pathlib import Path
from typing import IO, Any

from restoration.kinds import AREAS, Kind
from restoration.report.damage_map.features import Features, features_of, in_mm2
from restoration.report.damage_map.joining import OutlineJoiner, PieceCounter
from restoration.report.damage_map.tracing import Sheet, Traced
from restoration.report.figures.exports import csv_cell
from restoration.stages import DAMAGE_FILES

COLUMNS = ("class", "count", "area_px", "area_mm2", "share")
FORMAT_VERSION = 1  # of damage.geojson; it is also that of the corrections, which it can serve as
_LINE_WIDTH = 2.0  # px, of a centre line in damage.svg if the cracks' width is not known


def write_damage_map(
    folder: Path, sheet: Sheet, blocks: Iterable[Traced], advance: Callable[[], None] = lambda: None
) -> list[dict[str, Any]]:
    """Write the files into `folder`, from all of the sheet's blocks in their order.

    Returns a row for each kind that is there: the `COLUMNS`, and its "number" and "treatment".
    """
    folder.mkdir(parents=True, exist_ok=True)
    kinds = {kind.number: kind for kind in sheet.legend.kinds}
    pixels, changed, counts = Counter[int](), Counter[int](), Counter[int]()
    joiners = {number: OutlineJoiner(sheet.region) for number in kinds if number in AREAS}
    counters: dict[int, PieceCounter] = defaultdict(PieceCounter)
    with ExitStack() as files:
        table, geojson, svg = (
            # Spreadsheets take a file for UTF-8 only if it starts with a byte order mark.
            files.enter_context((folder / name).open("w", encoding=encoding, newline=""))
            for name, encoding in zip(DAMAGE_FILES, ("utf-8-sig", "utf-8", "utf-8"), strict=True)
        )
        drawing = _Drawing(sheet, geojson, lambda: files.enter_context(_spool(folder)))
        for traced in blocks:
            pixels.update(traced.pixels)
            changed.update(traced.changed)
            for number, whole in traced.features.items():
                counts[number] += whole.number * (number in AREAS)
                drawing.add(kinds[number], whole)
            for number, joiner in joiners.items():
                polygons = joiner.add(traced.block, traced.cut.get(number, []))
                joined = features_of(kinds[number], polygons, sheet.pixel_size_um)
                counts[number] += joined.number
                drawing.add(kinds[number], joined)
            for number, pieces in traced.pieces.items():
                counters[number].add(traced.block, pieces)
            advance()
        drawing.finish(svg)
        counts.update({number: counter.number for number, counter in counters.items()})
        rows = [_row(sheet, kinds[n], counts[n], pixels[n], changed[n]) for n in sorted(pixels)]
        csv.writer(table).writerows([COLUMNS, *([csv_cell(row[name]) for name in COLUMNS] for row in rows)])
        for file in (table, geojson, svg):
            file.flush()
            os.fsync(file.fileno())
    return rows


def _spool(folder: Path) -> IO[str]:
    return tempfile.TemporaryFile("w+", encoding="utf-8", dir=folder)


def _row(sheet: Sheet, kind: Kind, count: int, pixels: int, changed: int) -> dict[str, Any]:
    treatment: str = kind.treatment
    if treatment == "mapped" and changed:  # a loss that was marked to be filled, whatever its class
        treatment = "replaced" if changed == pixels else "partly replaced"
    values = kind.meaning, count, pixels, in_mm2(pixels, sheet.pixel_size_um), pixels / sheet.region.area
    return dict(zip(COLUMNS, values, strict=True)) | {"number": kind.number, "treatment": treatment}


class _Drawing:
    """Features go straight into the GeoJSON file. The paths of the SVG wait in a spool for each layer."""

    def __init__(self, sheet: Sheet, geojson: IO[str], new_spool: Callable[[], IO[str]]) -> None:
        self._sheet, self._geojson = sheet, geojson
        self._spools: dict[Kind, IO[str]] = defaultdict(new_spool)
        rows, columns = sheet.upright.turned_shape
        head = {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "size": [columns, rows]}
        geojson.write(json.dumps(head | {"pixel_size_um": sheet.pixel_size_um})[:-1] + ', "features": [')

    def add(self, kind: Kind, features: Features) -> None:
        if features.number:
            self._geojson.write(f"{',' if self._spools else ''}\n{features.geojson}")
            self._spools[kind].write(features.svg)

    def finish(self, svg: IO[str]) -> None:
        """End the GeoJSON, and write the SVG, whose page has the painting's size if that is known."""
        self._geojson.write("\n]}\n")
        (rows, columns), size = self._sheet.upright.turned_shape, self._sheet.pixel_size_um
        width, height = (f"{side * size / 1000:.4f}mm" if size else side for side in (columns, rows))
        svg.write(
            '<?xml version="1.0" encoding="UTF-8"?>\n<svg xmlns="http://www.w3.org/2000/svg" '
            'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape" '
            f'width="{width}" height="{height}" viewBox="0 0 {columns} {rows}">\n'
        )
        line = (
            f'fill="none" stroke-width="{self._sheet.crack_width or _LINE_WIDTH:.1f}" stroke-linecap="round"'
        )
        for kind in sorted(self._spools, key=lambda kind: kind.number):
            paint = 'fill-rule="evenodd" fill' if kind.number in AREAS else f"{line} stroke"
            name = escape(kind.meaning)
            svg.write(
                f'<g id="{kind.name}" inkscape:groupmode="layer" inkscape:label="{name}" '
                f'{paint}="{kind.colour}"><title>{name}</title>\n'
            )
            self._spools[kind].seek(0)
            shutil.copyfileobj(self._spools[kind], svg)
            svg.write("</g>\n")
        svg.write("</svg>\n")
