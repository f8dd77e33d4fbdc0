"""The viewer's tiles. Close up they are computed; further out they are cut from the run's static page."""

import imagecodecs
import numpy as np

from restoration.report.run_files import Pictures
from restoration.report.viewer.layers import CRACK_LAYERS, LAYERS, encode_layer, full_size, halved
from restoration.report.viewer.pyramid import PICTURES, Pyramid, encode_picture
from restoration.review.live.preview import Preview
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
    pyramid = Pyramid(preview.run.page / "tiles", files.whole.shape)
    tile = Window(row * TILE, column * TILE, (row + 1) * TILE, (column + 1) * TILE)
    if level > pyramid.top or not (tile := tile.clipped(pyramid.extent(level))).area:
        return None
    if layer_name in PICTURES and not level:
        pictures = files.pictures(tile) if layer_name == "before" else preview.pictures(corrections, tile)
        return encode_picture(
            pictures.before if layer_name == "before" or pictures.after is None else pictures.after
        )
    if not is_live(layer_name, level):
        pixels = np.asarray(pyramid.cut(layer_name, level, tile))
        return (
            encode_picture(pixels)
            if layer_name in PICTURES
            else bytes(imagecodecs.png_encode(pixels, level=1))
        )
    window = Window(*(side << level for side in tile)).clipped(files.whole)
    blank = np.zeros(window.shape, np.uint8)
    planes = full_size(Pictures(blank, None, None, None), preview.kinds(corrections, window), None)
    planes = {layer_name: planes.get(layer_name, blank)}
    return encode_layer(_LAYERS[layer_name], halved(planes) if level else planes, solid=not level)
