"""Details of the painting, as before, map and after."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from PIL import Image

from restoration.errors import InputError
from restoration.report.figures.spots import Spot, best_cells, cell_sums, pick_apart, spot_size
from restoration.report.run_files import RunFiles
from restoration.report.viewer.layers import CRACK_LAYERS
from restoration.report.viewer.pyramid import Pyramid, save_picture, scaled
from restoration.settings.report import ReportSettings
from restoration.windows import Window

THUMBNAIL = "thumbnail.jpg"
_OF_EACH_KIND = 3
_CANDIDATES = 16  # a block
_LARGEST = 1400  # px; a larger detail is cut from a coarser level
_THUMBNAIL_SIZE = (512, 512)


class Detail(NamedTuple):
    kind: str  # "whole", "named", "cracked" or "doubtful"
    number: int
    name: str
    window: Window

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


def find_spots(
    kinds: np.ndarray, confidence: np.ndarray | None, block: Window, crack_width: float | None
) -> tuple[list[Spot], list[Spot]]:
    """One block's most cracked and most doubtful cells."""
    side = spot_size(crack_width, 256)
    cracked = best_cells(cell_sums(kinds > 0, side), block, side, _CANDIDATES)
    if confidence is None:
        return cracked, []
    # Mean doubt of the candidates, or the densest cracks would win again; damped where there are few.
    doubt = cell_sums(np.minimum(confidence, 255 - confidence), side)
    return cracked, best_cells(
        doubt / (cell_sums(confidence > 0, side) + side**2 / 10), block, side, _CANDIDATES
    )


def choose_details(
    files: RunFiles, settings: ReportSettings, cracked: list[Spot], doubtful: list[Spot]
) -> list[Detail]:
    details = [Detail("whole", 1, "The whole picture", files.whole)]
    for number, (name, x, y, width, height) in enumerate(settings.named_regions(), 1):
        window = files.upright.window(Window(y, x, y + height, x + width)).clipped(files.whole)
        details.append(Detail("named", number, name, window))
    dense = pick_apart(cracked, _OF_EACH_KIND, files.region)
    unsure = pick_apart(doubtful, _OF_EACH_KIND, files.region, dense) or pick_apart(doubtful, 1, files.region)
    details += [Detail("cracked", n, f"Most cracked, {n}", window) for n, window in enumerate(dense, 1)]
    details += [Detail("doubtful", n, f"Most doubtful, {n}", window) for n, window in enumerate(unsure, 1)]
    return details


def draw_detail(task: tuple[Pyramid, Path, Detail]) -> None:
    """Cut from the tiles, so that a detail of any size costs the same."""
    pyramid, folder, detail = task
    level = min(((max(detail.window.shape) - 1) // _LARGEST).bit_length(), pyramid.top)
    window = scaled(detail.window, level)
    before = pyramid.cut("before", level, window)
    crack_map = Image.fromarray(subdued(np.asarray(before)))
    for name in detail.layers:
        layer = pyramid.cut(name, level, window)
        crack_map.paste(layer, mask=layer)
    (folder / "details").mkdir(exist_ok=True)
    for name, image in ("before", before), ("map", crack_map), ("after", pyramid.cut("after", level, window)):
        save_picture(folder / detail.file(name), np.asarray(image))
    if detail.kind == "whole":
        before.thumbnail(_THUMBNAIL_SIZE)
        save_picture(folder / THUMBNAIL, np.asarray(before))


def subdued(picture: np.ndarray) -> np.ndarray:
    """An RGB picture in dark greys, as the ground of a map: nobody takes it for the painting."""
    grey = cv2.convertScaleAbs(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), alpha=0.5, beta=14)
    return cv2.cvtColor(grey, cv2.COLOR_GRAY2RGB)
