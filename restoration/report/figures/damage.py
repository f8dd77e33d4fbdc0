"""The report's section on damage: a row for each class, and a map for print."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image

from restoration.kinds import AREAS, CRACK_PARTS, KINDS, MARGIN, SPECK
from restoration.report.figures.caption import scale_bar
from restoration.report.run_files import RunFiles
from restoration.report.viewer.pyramid import Pyramid, save_picture
from restoration.windows import Window

MAP_FILE = "damage-map.jpg"
_LARGEST = 4096  # px; at least half of that is 290 dpi across a page of A4
_GROUND_CONTRAST, _GROUND_BLACK = 0.5, 115  # a pale ground saves ink, and leaves the colours to the damage
_CRACK_INK, _CRACK_OPACITY = "#1d1c1a", 0.6
_DRAWN = [kind for kind in KINDS if kind.is_crack or kind.number in AREAS]


def draw_damage_map(pyramid: Pyramid, folder: Path, region: Window) -> None:
    """Cut from the viewer's tiles: all cracks in one ink, and each other class in its colour."""
    level = min(((max(region.shape) - 1) // _LARGEST).bit_length(), pyramid.top)
    window = region.reduced(level)
    grey = cv2.cvtColor(np.asarray(pyramid.cut("before", level, window)), cv2.COLOR_RGB2GRAY)
    ground = cv2.convertScaleAbs(grey, alpha=_GROUND_CONTRAST, beta=_GROUND_BLACK)
    picture = Image.fromarray(ground).convert("RGB")
    for kind in (kind for kind in _DRAWN if (pyramid.folder / kind.name).is_dir()):
        coverage = pyramid.cut(kind.name, level, window).getchannel("A")
        if kind.is_crack or kind.number == SPECK:  # the viewer exaggerates them, which would hide the rest
            most = _CRACK_OPACITY if kind.is_crack else 1
            coverage = coverage.point([round(most * alpha**2 / 255) for alpha in range(256)])
        picture.paste(_CRACK_INK if kind.is_crack else kind.colour, mask=coverage)
    save_picture(folder / MAP_FILE, np.asarray(picture))


def damage_values(files: RunFiles, record: dict[str, Any]) -> dict[str, Any]:
    """For the template. A run of an earlier release has no rows."""
    kinds = {kind.number: kind for kind in files.legend.kinds}
    rows = [row | {"kind": kinds[row["number"]]} for row in record.get("damage") or ()]
    legend = [(row["kind"].colour, row["class"]) for row in rows if row["number"] in AREAS]
    filled = [row["class"] for row in rows if row["number"] in AREAS and row["treatment"] != "mapped"]
    return {
        "rows": sorted(rows, key=lambda row: (row["number"] not in AREAS, row["number"] == MARGIN)),
        "is_written": record.get("damage") is not None,
        "file": MAP_FILE,
        "legend": legend + [(_CRACK_INK, "cracks")] * any(row["kind"].is_crack for row in rows),
        "filled": filled,
        "keeps_cracks": not files.legend.mapped.isdisjoint(CRACK_PARTS),
        "scale_bar": scale_bar(files.region.shape[1], files.source.pixel_size_um),
    }
