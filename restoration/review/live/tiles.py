"""The viewer's tiles. Close up they are computed; further out they are cut from the run's static page."""

import imagecodecs
import numpy as np

from restoration.report.run_files import Pictures
from restoration.report.viewer.layers import CRACK_LAYERS, LAYERS, encode_layer, full_size, halved
from restoration.report.viewer.pyramid import TILE_SETS, Pyramid, encode_picture, is_picture
from restoration.review.live.preview import Preview
from restoration.review.live.run import Run
from restoration.scans.overlays.corrections import Corrections
from restoration.windows import Window

TILE = 512  # px; small, so that a correction costs little
# The viewer draws a picture from one level finer than a layer, so these two end at the same zoom.
LIVE_LEVELS = {"after": 0} | dict.fromkeys(CRACK_LAYERS, 1)  # the coarsest level that follows the corrections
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
    blank = np.zeros(window.shape, np.uint8)
    planes = full_size(Pictures(blank, None, None, None), preview.kinds(corrections, window), None)
    planes = {layer_name: planes.get(layer_name, blank)}
    return encode_layer(_LAYERS[layer_name], halved(planes) if level else planes, solid=not level)


def stored_tile(run: Run, layer_name: str, level: int, row: int, column: int) -> bytes | None:
    """The tile as last applied, cut from the static page's pyramid; None if that has no such tile."""
    pyramid, tile = _pyramid(run), _window(run, level, row, column)
    if tile is None or not pyramid.path("before", pyramid.key(level, tile)).exists():
        return None
    if layer_name not in TILE_SETS and not (pyramid.folder / layer_name).is_dir():
        return None
    pixels = np.asarray(pyramid.cut(layer_name, level, tile))
    return (
        encode_picture(pixels) if is_picture(layer_name) else bytes(imagecodecs.png_encode(pixels, level=1))
    )


def _pyramid(run: Run) -> Pyramid:
    return Pyramid(run.page / "tiles", run.files.whole.shape)


def _window(run: Run, level: int, row: int, column: int) -> Window | None:
    """A tile's pixels at its level; None if it lies outside the pyramid."""
    if level > (pyramid := _pyramid(run)).top:
        return None
    tile = Window(row * TILE, column * TILE, (row + 1) * TILE, (column + 1) * TILE)
    return tile if (tile := tile.clipped(pyramid.extent(level))).area else None
