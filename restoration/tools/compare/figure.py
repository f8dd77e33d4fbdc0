"""The picture that `compare` writes: labelled frames, enlarged without smoothing."""

import math
from pathlib import Path
from typing import NamedTuple

import font_source_sans_pro
import numpy as np
from PIL import Image, ImageDraw, ImageFont, PngImagePlugin

from restoration.paths import replacing

_SOFTWARE = "painting-restoration compare"
_NOTE = (
    "Virtual restorations: the filled pixels are hypotheses. Times are for the fill alone on one core; "
    "those of the whole scan assume that all of it is cracked like this detail."
)
_FRAME = 480  # px: smaller details are enlarged to about this
_GAP, _HEADER, _CAPTION = 14, 70, 34  # px
_LEAST_WIDTH, _LEAST_CELL = 1140, 380  # px that the note and a caption need
_GROUND, _INK, _PALE, _MARK = (40, 40, 40), (245, 245, 245), (190, 190, 190), (0, 220, 255)


class Frame(NamedTuple):
    name: str
    remark: str
    picture: np.ndarray  # uint8 sRGB


def marked(picture: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A uint8 (rows, columns, 3) picture with the pixels of the bool `mask` in one colour."""
    return np.where(mask[..., None], np.array(_MARK, np.uint8), picture)


def write_figure(path: Path, title: str, frames: list[Frame], note: str = _NOTE) -> None:
    zoom = int(np.clip(round(_FRAME / max(frames[0].picture.shape[:2])), 1, 8))
    height, width = (side * zoom for side in frames[0].picture.shape[:2])
    across, down = max(width, _LEAST_CELL) + _GAP, height + _CAPTION + _GAP
    columns = _columns(len(frames), across / down)
    size = max(columns * across + _GAP, _LEAST_WIDTH), _HEADER + math.ceil(len(frames) / columns) * down
    figure = Image.new("RGB", size, _GROUND)
    pen = ImageDraw.Draw(figure)
    title = " ".join(title.encode(errors="replace").decode().split())
    pen.text((_GAP, 12), f"{title}, shown at {zoom}:1", _INK, _font(22, "Bold"))
    pen.text((_GAP, 42), note, _PALE, _font(15))
    for index, frame in enumerate(frames):
        left, top = _GAP + index % columns * across, _HEADER + index // columns * down + _CAPTION
        pen.text((left, top - 9), frame.name, _INK, _font(20, "Bold"), anchor="ls")
        pen.text((left + across - _GAP, top - 9), frame.remark, _PALE, _font(16), anchor="rs")
        figure.paste(Image.fromarray(frame.picture.repeat(zoom, axis=0).repeat(zoom, axis=1)), (left, top))
    info = PngImagePlugin.PngInfo()
    info.add_text("Software", _SOFTWARE)
    info.add_text("Description", "\n".join([title, *(f"{p.name}: {p.remark}" for p in frames), note]))
    info.add(b"sRGB", b"\0")
    with replacing(path) as file:
        figure.save(file, "PNG", pnginfo=info, compress_level=3)


def is_figure(path: Path) -> bool:
    try:
        with PngImagePlugin.PngImageFile(path) as image:
            return image.info.get("Software") == _SOFTWARE
    except (OSError, SyntaxError, ValueError):
        return False


def _columns(count: int, aspect: float) -> int:
    """The layout nearest to a screen's shape that leaves few places empty."""

    def misfit(columns: int) -> float:
        rows = math.ceil(count / columns)
        return abs(math.log(columns * aspect / rows / 1.6)) + 2 * (columns * rows / count - 1)

    return min(range(1, count + 1), key=misfit)


def _font(size: int, weight: str = "") -> ImageFont.FreeTypeFont:
    """It has the accents, Greek and Cyrillic that Pillow's own font lacks."""
    return ImageFont.truetype(font_source_sans_pro.font_files_ttf[f"SourceSansPro{weight}"], size)
