"""The viewer's tiles. Close up they are computed; further out they are cut from the run's static page."""

import cv2
import imagecodecs
import numpy as np
from PIL import Image, ImageColor

from restoration.kinds import AREAS, KINDS
from restoration.report.run_files import Pictures
from restoration.report.viewer.layers import CRACK_LAYERS, LAYERS, encode_layer, full_size, halved
from restoration.report.viewer.palette_png import palette_png
from restoration.report.viewer.pyramid import TILE_SETS, Pyramid, encode_picture, is_picture
from restoration.review.live.preview import Preview
from restoration.review.live.run import Run
from restoration.scans.overlays.corrections import Corrections
from restoration.windows import Window

TILE = 512  # px; small, so that a correction costs little
# The viewer draws a picture from one level finer than a layer, so these two end at the same zoom.
DAMAGE_LAYER = "damage"  # all classes but the cracks, since the user may name a new one at any time
_CLASSES = [kind for kind in KINDS if kind.number in AREAS]
# The coarsest level that follows the corrections.
LIVE_LEVELS = {"after": 0} | dict.fromkeys((*CRACK_LAYERS, DAMAGE_LAYER), 1)
_LAYERS = {layer.name: layer for layer in LAYERS}


def is_live(layer_name: str, level: int) -> bool:
    return level <= LIVE_LEVELS.get(layer_name, -1)


def draw_tile(
    preview: Preview, corrections: Corrections, layer_name: str, level: int, row: int, column: int
) -> bytes | None:
    """A JPEG of a picture or a PNG of a layer; None if there is no such tile."""
    files = preview.run.files
    if not (is_live(layer_name, level) or (layer_name, level) == ("before", 0)):
        return stored_tile(preview.run, layer_name, level, row, column)
    if (tile := _window(preview.run, level, row, column)) is None:
        return None
    if layer_name == "before":
        return encode_picture(files.pictures(tile).before)
    if layer_name == "after":
        before, after, *_ = preview.pictures(corrections, tile)
        return encode_picture(before if after is None else after)
    window = Window(*(side << level for side in tile)).clipped(files.whole)
    if layer_name == DAMAGE_LAYER:
        return _encode_classes(preview.kinds(corrections, window), level)
    blank = np.zeros(window.shape, np.uint8)
    planes = full_size(Pictures(blank, None, None, None), preview.kinds(corrections, window), None)
    planes = {layer_name: planes.get(layer_name, blank)}
    return encode_layer(_LAYERS[layer_name], halved(planes) if level else planes, solid=not level)


def stored_tile(run: Run, layer_name: str, level: int, row: int, column: int) -> bytes | None:
    """The tile as last applied, cut from the static page's pyramid; None if that has no such tile."""
    pyramid, tile = _pyramid(run), _window(run, level, row, column)
    if tile is None or not pyramid.path("before", pyramid.key(level, tile)).exists():
        return None
    if layer_name == DAMAGE_LAYER:
        joined = Image.new("RGBA", tile.shape[::-1])
        for kind in _CLASSES:
            joined.alpha_composite(pyramid.cut(kind.name, level, tile))
        return bytes(imagecodecs.png_encode(np.asarray(joined), level=1))
    if layer_name not in TILE_SETS and not (pyramid.folder / layer_name).is_dir():
        return None
    pixels = np.asarray(pyramid.cut(layer_name, level, tile))
    return (
        encode_picture(pixels) if is_picture(layer_name) else bytes(imagecodecs.png_encode(pixels, level=1))
    )


def _encode_classes(kinds: np.ndarray, level: int) -> bytes:
    """A PNG of the window's kinds at `level` 0 or 1, in which the smallest speck still shows."""
    table = np.zeros(256, np.uint8)
    table[[kind.number for kind in _CLASSES]] = np.arange(1, len(_CLASSES) + 1)
    indices = table[kinds]
    if level:
        indices = cv2.dilate(indices, np.ones((2, 2), np.uint8), anchor=(0, 0))[::2, ::2].copy()
    palette = [(0, 0, 0, 0), *((*ImageColor.getrgb(kind.colour), 255) for kind in _CLASSES)]
    return palette_png(indices, np.array(palette, np.uint8))


def _pyramid(run: Run) -> Pyramid:
    return Pyramid(run.page / "tiles", run.files.whole.shape)


def _window(run: Run, level: int, row: int, column: int) -> Window | None:
    """A tile's pixels at its level; None if it lies outside the pyramid."""
    if level > (pyramid := _pyramid(run)).top:
        return None
    tile = Window(row * TILE, column * TILE, (row + 1) * TILE, (column + 1) * TILE)
    return tile if (tile := tile.clipped(pyramid.extent(level))).area else None
