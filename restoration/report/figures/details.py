"""Details of the painting, as before, map and after."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image

from restoration.errors import InputError
from restoration.kinds import replaced
from restoration.report.figures.boldness import boldest_cells, smoothly_filled
from restoration.report.figures.spots import Spot, best_cells, cell_sums, pick_apart, spot_size
from restoration.report.run_files import Pictures, RunFiles
from restoration.report.viewer.layers import CRACK_LAYERS
from restoration.report.viewer.pyramid import Pyramid, save_picture
from restoration.settings.report import ReportSettings
from restoration.windows import Window

THUMBNAIL = "thumbnail.jpg"
_OF_EACH_KIND = 3
_BOLDEST = 4
_OF_A_BLOCK, _KEPT = 16, 2000  # candidates of each kind
_SIDE = 256  # px, of a detail of the usual cracks
_FEW_CANDIDATES = 0.1  # of a cell's pixels
_LEAST_NOTED = 96  # px; a note on less is shown with the paint around it
_LARGEST = 1400  # px; a larger detail is cut from a coarser level
_THUMBNAIL_SIZE = (512, 512)


@dataclass(frozen=True)
class Candidates:
    """The best cells so far for each kind of detail. Their number does not grow with the scan."""

    bold: list[Spot] = field(default_factory=list)
    cracked: list[Spot] = field(default_factory=list)
    doubtful: list[Spot] = field(default_factory=list)

    def joined(self, other: "Candidates") -> "Candidates":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Candidates(*(sorted(ours + theirs, reverse=True)[:_KEPT] for ours, theirs in pairs))


class Detail(NamedTuple):
    kind: str  # "whole", "bold", "note", "named", "cracked" or "doubtful"
    number: int
    name: str
    window: Window
    same_as: str = ""  # the name of an earlier detail whose pictures serve for this one too
    text: str = ""  # of a note

    @property
    def layers(self) -> tuple[str, ...]:
        return ("confidence",) if self.kind == "doubtful" else CRACK_LAYERS

    def file(self, picture: str) -> str:
        return f"details/{self.kind}-{self.number}-{picture}.jpg"


def check_details(settings: ReportSettings, shape: tuple[int, int]) -> None:
    """Refuse a named region that misses a scan of this stored shape; one that overhangs is cut."""
    for name, x, y, _, _ in settings.named_regions():
        if x >= shape[1] or y >= shape[0]:
            raise InputError(
                f"The detail {name!r} starts at {x},{y}, outside the scan's {shape[1]} x {shape[0]} pixels; "
                "give X,Y,W,H inside it."
            )


def find_candidates(
    pictures: Pictures,
    kinds: np.ndarray,
    confidence: np.ndarray | None,
    block: Window,
    crack_width: float | None,
) -> Candidates:
    """One block's, from its pictures and its uint8 maps. `crack_width` is in px."""
    side, before = spot_size(crack_width, _SIDE), pictures.before
    after = (
        smoothly_filled(before, replaced(kinds), pictures.opaque)
        if pictures.after is None
        else pictures.after
    )
    bold = boldest_cells(before, after, confidence, block, side, _OF_A_BLOCK)
    cracked = best_cells(cell_sums(replaced(kinds), side), block, side, _OF_A_BLOCK)
    if confidence is None:
        return Candidates(bold, cracked)
    # Mean uncertainty of the candidates, or the densest cracks would win again; damped where there are few.
    uncertainty = cell_sums(np.minimum(confidence, 255 - confidence), side)
    uncertainty /= cell_sums(confidence > 0, side) + _FEW_CANDIDATES * side**2
    return Candidates(bold, cracked, best_cells(uncertainty, block, side, _OF_A_BLOCK))


def boldest_details(files: RunFiles, found: Candidates) -> list[Detail]:
    return _numbered("bold", "Boldest change", pick_apart(found.bold, _BOLDEST, files.region))


def choose_details(files: RunFiles, settings: ReportSettings, found: Candidates) -> list[Detail]:
    """The whole picture, and then a report's details in their order."""
    bold, named = boldest_details(files, found), []
    for number, (name, x, y, width, height) in enumerate(settings.named_regions(), 1):
        window = files.upright.window(Window(y, x, y + height, x + width)).clipped(files.whole)
        named.append(Detail("named", number, name, window))
    dense = pick_apart(found.cracked, _OF_EACH_KIND, files.region)
    unsure = pick_apart(found.doubtful, _OF_EACH_KIND, files.region, dense)
    unsure = unsure or pick_apart(found.doubtful, 1, files.region)
    shown = {detail.window: detail.name for detail in bold}
    cracked = _numbered("cracked", "Most cracked", dense)
    return [
        Detail("whole", 1, "The whole picture", files.whole),
        *bold,
        *(
            Detail("note", number, note.title, _with_context(note.bounds, files.whole), text=note.text)
            for number, note in enumerate(files.notes, 1)
        ),
        *named,
        *(detail._replace(same_as=shown.get(detail.window, "")) for detail in cracked),
        *_numbered("doubtful", "Most doubtful", unsure),
    ]


def _with_context(place: Window, whole: Window) -> Window:
    down, across = (max(_LEAST_NOTED - side + 1, 0) // 2 for side in place.shape)
    return Window(place.top - down, place.left - across, place.bottom + down, place.right + across).clipped(
        whole
    )


def _numbered(kind: str, name: str, windows: list[Window]) -> list[Detail]:
    return [Detail(kind, number, f"{name}, {number}", window) for number, window in enumerate(windows, 1)]


def draw_detail(task: tuple[Pyramid, Path, Detail, bool]) -> None:
    """Cut from the tiles, so that a detail of any size costs the same. Only if `filled` is there an after."""
    pyramid, folder, detail, filled = task
    level = min(((max(detail.window.shape) - 1) // _LARGEST).bit_length(), pyramid.top)
    window = detail.window.reduced(level)
    before = pyramid.cut("before", level, window)
    crack_map = Image.fromarray(subdued(np.asarray(before)))
    for name in detail.layers:
        layer = pyramid.cut(name, level, window)
        crack_map.paste(layer, mask=layer)
    (folder / "details").mkdir(exist_ok=True)
    images = {"before": before, "map": crack_map} | (
        {"after": pyramid.cut("after", level, window)} if filled else {}
    )
    for name, image in images.items():
        save_picture(folder / detail.file(name), np.asarray(image))
    if detail.kind == "whole":
        before.thumbnail(_THUMBNAIL_SIZE)
        save_picture(folder / THUMBNAIL, np.asarray(before))


def subdued(picture: np.ndarray) -> np.ndarray:
    """An RGB picture in dark greys, as the ground of a map: nobody takes it for the painting."""
    grey = cv2.convertScaleAbs(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), alpha=0.5, beta=14)
    return cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB)
