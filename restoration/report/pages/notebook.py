"""HTML for a notebook's cell. It embeds its pictures, whose size does not grow with the scan."""

import base64
import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from restoration.craquelure import Craquelure, describe
from restoration.errors import InputError
from restoration.report.figures.charts import chart_values
from restoration.report.figures.details import Detail
from restoration.report.figures.exports import figure_rows
from restoration.report.pages.rendering import page_text
from restoration.scans import open_image, open_scan
from restoration.scans.overlays.orientation import Turn
from restoration.windows import Window
from restoration.wording import outcome_sentence

Row = Mapping[str, Image.Image]  # pictures side by side, by caption

_TEMPLATES = Path(__file__).parents[1] / "templates" / "notebook"
_SIDE = 512  # px, at most, of each picture of a run
_STANDINGS = {
    "before": "before (evidence)",
    "map": "crack map (interpretation)",
    "after": "after (hypothesis)",
}
_DETAILS = {"whole": "Whole picture", "bold": "Boldest change"}


def pictures_html(text: str, rows: Sequence[Row], legend: Mapping[str, str] | None = None) -> str:
    """`legend`: colours by label. All text is escaped."""
    embedded = [{caption: _address(picture) for caption, picture in row.items()} for row in rows]
    return page_text("pictures.html", _TEMPLATES, text=text, rows=embedded, legend=legend or {})


def craquelure_html(found: Craquelure) -> str:
    """The sentences, the table and the charts of the report."""
    charts = chart_values(found)
    charts["density_address"] = _address(charts["density"]["picture"])
    values = {"found": found, "figures": figure_rows(found), "sentences": describe(found), "charts": charts}
    return page_text("notebook/craquelure.html", _TEMPLATES, **values)


def run_html(record: dict[str, Any], image: Path | None, mask: Path, page: Path | None) -> str:
    """The overview and the boldest change of the run's `page`. Without one, the middle of its files."""
    text = f"{record['source']['name']}: {outcome_sentence(record)}"
    try:
        rows = (_page_details(page.parent) if page else []) or [_middle(record, image, mask)]
    except (InputError, OSError) as error:
        return pictures_html(f"{text} Its pictures cannot be read: {error}", [])
    return pictures_html(text, rows)


def _page_details(folder: Path) -> list[Row]:
    rows: list[Row] = []
    for kind, name in _DETAILS.items():
        detail = Detail(kind, 1, name, Window(0, 0, 0, 0))
        paths = {f"{name}, {words}": folder / detail.file(key) for key, words in _STANDINGS.items()}
        rows.append({caption: _reduced(path) for caption, path in paths.items() if path.is_file()})
    return [row for row in rows if row]


def _reduced(path: Path) -> Image.Image:
    with Image.open(path) as picture:
        picture.thumbnail((_SIDE, _SIDE))
        return picture.convert("RGB")


def _middle(record: dict[str, Any], image: Path | None, mask: Path) -> Row:
    """At full size. The scan is left out, since one window of some layouts takes as long as all of it."""
    marks = open_image(mask)
    x, y, width, height = record["region"] or (0, 0, marks.shape[1], marks.shape[0])
    region = Window(y, x, y + height, x + width).clipped(Window.whole(marks.shape))
    row, column = (region.top + region.bottom) // 2, (region.left + region.right) // 2
    window = Window(row, column, row, column).grown(_SIDE // 2).clipped(region)
    planes = {"Middle, mask (interpretation)": marks.read(window)[..., 0]}
    if image:
        result = open_scan(image)
        planes["Middle, after (hypothesis)"] = result.srgb(result.read(window))
    upright = Turn.between(marks.shape, marks.orientation, 1)
    return {name: Image.fromarray(np.ascontiguousarray(upright.array(x))) for name, x in planes.items()}


def _address(picture: Image.Image) -> str:
    """A data: address. JPEG keeps a notebook small, but has no transparency."""
    kind, buffer = "png" if picture.has_transparency_data else "jpeg", io.BytesIO()
    picture.save(buffer, kind, quality=88, subsampling=0)
    return f"data:image/{kind};base64,{base64.b64encode(buffer.getvalue()).decode()}"
