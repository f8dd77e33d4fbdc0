"""The report of a comparison: the viewer on both dates, and each finding before and after."""

import math
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import cv2
import numpy as np
import shapely

from restoration.alignment.changes import areas, lines
from restoration.alignment.changes.appearance import Appearance
from restoration.alignment.changes.comparison import Comparison
from restoration.alignment.changes.coverage import Coverage
from restoration.alignment.changes.dates import Dates, as_rgb
from restoration.alignment.changes.findings import Finding
from restoration.alignment.description import describe_alignment
from restoration.alignment.levels import SMALLEST_LEVEL
from restoration.paths import replacing
from restoration.pyramids import Planes, top_level
from restoration.report.pages.checkpoints import Advance, Checkpoints
from restoration.report.pages.publishing import INDEX, published
from restoration.report.pages.rendering import copy_scripts, page_text
from restoration.report.run_files import BACKDROP
from restoration.report.viewer.layers import LAYERS
from restoration.report.viewer.pyramid import TILE_SETS, Drawn, Pyramid, save_picture
from restoration.report.viewer.setup import map_values, xywh
from restoration.scans.overlays.orientation import Turn
from restoration.tasks import MapTasks
from restoration.tools.changes import sentences
from restoration.windows import Window

MOST_PICTURED = 200  # findings; the viewer and changes.geojson have all
_TEMPLATES = Path(__file__).with_name("templates")
_LEAST_SIDE, _MOST_SIDE, _SURROUND = 64, 600, 1.5  # a finding's picture in px, and over the finding's size
_QUALITY = 97  # of their JPEG, since they are shown enlarged
_OUTLINE_GAP = 2  # px between a finding and the line around it, which must hide nothing
_PICTURES = {
    "before": ("Earlier", "aligned, in the later colours"),
    "later": ("Later", "as photographed"),
    "earlier": ("Earlier, own colours", "aligned"),
}
# The viewer has a fixed set of layers, so two of a run's serve here under other labels.
_FINDINGS, _UNJUDGED = "changed", "protected"
_LABELS = {_FINDINGS: "Findings", _UNJUDGED: "Not judged"}


class Subject(NamedTuple):
    """What the page's tasks read."""

    dates: Dates
    appearance: Appearance
    orientation: int  # the later picture's tag

    @property
    def upright(self) -> Turn:
        return Turn.between(self.dates.later.shape, self.orientation, 1)

    def pictures(self, level: int, stored: Window) -> Planes:
        """uint8 (rows, columns, 1 or 3), upright, for each of _PICTURES. The window is in px of `level`."""
        earlier, shown = self.dates.read_earlier(level, stored)
        later = self.dates.later.read(level, stored)
        matched = self.appearance.recoloured(as_rgb(earlier))
        pictures = {"before": cv2.convertScaleAbs(np.maximum(matched, 0)), "earlier": earlier}
        for picture in pictures.values():
            picture[~shown] = BACKDROP
        return {
            name: np.ascontiguousarray(self.upright.array(each))
            for name, each in (pictures | {"later": later}).items()
        }


class _Card(NamedTuple):
    rank: int
    finding: Finding
    stored: Window  # that its pictures show
    shown: Window  # the same, upright
    rings: list[list[list[float]]]  # x and y of the lines around it, upright


def write_page(
    folder: Path,
    subject: Subject,
    found: Comparison,
    record: dict[str, Any],
    key: str,
    map_tasks: MapTasks,
    advance: Advance,
) -> None:
    """`key` names all that `subject` and `found` depend on. A stopped try with the same key is taken up."""
    upright, request = subject.upright, record["request"]
    cards = [_card(rank, finding, upright) for rank, finding in enumerate(found.findings, 1)]
    with published(folder, key) as (draft, checkpoints):
        map_tasks = Checkpoints(checkpoints, map_tasks, advance)
        pyramid = Pyramid(draft / "tiles", upright.turned_shape, scratch=checkpoints)
        tasks = [
            (subject, pyramid, at, found.coverage.around(upright.inverse.window(at)))
            for at in pyramid.blocks()
        ]
        drawn = {tile: bits for tiles in map_tasks(_draw_block, tasks) for tile, bits in tiles.items()}
        pyramid.finish(drawn, map_tasks)
        list(map_tasks(_draw_card, [(subject, draft, card) for card in cards[:MOST_PICTURED]]))
        copy_scripts(draft, "tiles.js", "viewer.js")
        title = request["title"] or PurePath(record["later"]["name"]).stem
        text = page_text(
            "changes.html",
            _TEMPLATES,
            heading={"title": title, "artist": request["artist"], "inventory": request["inventory"]},
            viewer=_viewer(pyramid, drawn, upright, found, record["pixel_size_um"]),
            record=record,
            cards=cards[:MOST_PICTURED],
            outlines=[{"view": xywh(card.shown), "rings": card.rings} for card in cards],
            areas=[(each, _shown(each["region"], upright)) for each in record["coverage"]["unjudged_areas"]],
            alignment=describe_alignment(record["alignment"], "earlier picture", "later one"),
            words=sentences,
            least={
                "dark": lines.LEAST_EXTENT[1],
                "pale": lines.LEAST_EXTENT[-1],
                "usual": lines.USUAL_LENGTH,
                "loss": areas.LEAST_WIDTH,
            },
            layers={"findings": _FINDINGS, "unjudged": _UNJUDGED},
        )
        with replacing(draft / INDEX) as file:
            file.write(text.encode(errors="replace"))  # a file name may hold stray bytes


def _shown(region: list[int], upright: Turn) -> Window:
    x, y, width, height = region
    return upright.window(Window(y, x, y + height, x + width))


def _card(rank: int, finding: Finding, upright: Turn) -> _Card:
    outline = finding.outline
    left, top, right, bottom = outline.bounds
    side = max(math.ceil(_SURROUND * max(right - left, bottom - top)), _LEAST_SIDE)
    y, x = (
        max(min(round((start + stop - side) / 2), size - side), 0)
        for start, stop, size in zip((top, left), (bottom, right), upright.shape, strict=True)
    )
    stored = Window(y, x, y + side, x + side).clipped(Window.whole(upright.shape))
    rings = shapely.get_rings(shapely.get_parts(outline.buffer(_OUTLINE_GAP).simplify(0.5)))
    turned = [_turned(shapely.get_coordinates(ring), upright).round(1).tolist() for ring in rings]
    return _Card(rank, finding, stored, upright.window(stored), turned)


def _turned(points: np.ndarray, upright: Turn) -> np.ndarray:
    """(n, 2) x and y as shown, from stored ones with whole numbers at the pixels' corners."""
    points = points[:, ::-1] if upright.swap else points
    return np.where((upright.flip_columns, upright.flip_rows), upright.turned_shape[::-1] - points, points)


def _draw_block(task: tuple[Subject, Pyramid, Window, Coverage]) -> Drawn:
    subject, pyramid, block, coverage = task
    stored = subject.upright.inverse.window(block)
    unjudged = np.ascontiguousarray(subject.upright.array(coverage.unjudged(stored)))
    return pyramid.draw(0, block, subject.pictures(0, stored) | {_UNJUDGED: unjudged * np.uint8(255)})


def _draw_card(task: tuple[Subject, Path, _Card]) -> None:
    subject, draft, card = task
    level = min(
        top_level(card.stored.shape, _MOST_SIDE), top_level(subject.dates.later.shape, SMALLEST_LEVEL)
    )
    pictures = subject.pictures(level, card.stored.reduced(level))
    (draft / "findings").mkdir(exist_ok=True)
    for name in ("before", "later"):
        save_picture(draft / "findings" / f"{card.rank}-{name}.jpg", pictures[name], _QUALITY)


def _viewer(
    pyramid: Pyramid, drawn: Drawn, upright: Turn, found: Comparison, pixel_size_um: float | None
) -> dict[str, Any]:
    """What `viewer.html` needs."""
    styles = {style.name: style for style in LAYERS}
    present = {
        _FINDINGS: bool(found.findings),
        _UNJUDGED: drawn[pyramid.top, 0, 0] >> TILE_SETS.index(_UNJUDGED) & 1,
    }
    return {
        "layers": [(styles[name]._replace(label=label), present[name]) for name, label in _LABELS.items()],
        "steps": [],
        "has_result": True,
    } | map_values(
        pyramid,
        pyramid.index(drawn),
        _PICTURES,
        list(_LABELS),
        home=upright.window(found.coverage.region),
        upright=upright,
        pixel_size_um=pixel_size_um,
    )
