"""A figure's pictures, from a run's lossless files and in one colour space."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from io import BytesIO

import numpy as np
from PIL import Image
from scipy import sparse

from restoration.report.figures.details import subdued
from restoration.report.run_files import BACKDROP, RunFiles
from restoration.report.viewer.images import draw_images, images_of
from restoration.report.viewer.layers import encode_layer, full_size
from restoration.samples import to_unit
from restoration.scans import Scan
from restoration.stages import Style
from restoration.tools.figure.colour import Space
from restoration.windows import Window

MAP = "map"  # the picture that shows the layers on the scan in grey
BLOCK = 1536  # px a side, of the scan and of the figure


@dataclass(frozen=True)
class Panels:
    files: RunFiles
    region: Window  # as shown
    space: Space

    def blocks(
        self, name: str, layers: list[Style], shape: tuple[int, int]
    ) -> Iterator[tuple[Window, np.ndarray]]:
        """The picture `name` under `layers`, resized to `shape`: windows of that, and their samples."""
        zoom = shape[1] / self.region.shape[1] if shape[1] > 1 else shape[0] / self.region.shape[0]
        for block in Window.whole(shape).tiles(max(int(BLOCK * min(zoom, 1)), 1)):
            top, down = _area_weights(block.top, block.bottom, self.region.shape[0], shape[0])
            left, across = _area_weights(block.left, block.right, self.region.shape[1], shape[1])
            window = Window(top, left, top + down.shape[1], left + across.shape[1])
            picture = self._overlaid(name, layers, window.moved(self.region.top, self.region.left))
            if shape != self.region.shape:
                picture = np.dstack([down @ picture[..., channel] @ across.T for channel in range(3)])
            yield block, self.space.samples(picture)

    def _overlaid(self, name: str, layers: list[Style], window: Window) -> np.ndarray:
        """float32 (rows, columns, 3) from 0 to 1, in the figure's space."""
        files, picture = self.files, self._picture(name, window)
        planes = (
            full_size(files.pictures(window), files.damage(window), files.overlays(window)) if layers else {}
        )
        for layer in (layer for layer in layers if layer.name in planes):
            with Image.open(BytesIO(encode_layer(layer, planes, solid=True))) as tile:
                drawn = np.asarray(tile.convert("RGBA"))
            marked = drawn[..., 3] > 0
            pixels = to_unit(drawn[marked], 0, 255)
            colours = self.space.from_srgb(pixels[None, :, :3])[0]
            picture[marked] += pixels[:, 3:] * (colours - picture[marked])
        return picture

    def _picture(self, name: str, window: Window) -> np.ndarray:
        files, space = self.files, self.space
        stored = files.upright.inverse.window(window)
        image = next((x for x in images_of(files.source, files.companion_names) if x.tile_set == name), None)
        if name == MAP:
            return space.from_srgb(to_unit(subdued(files.pictures(window).before), 0, 255))
        if image is None:  # the result has the scan's encoding and tone
            samples = (files.result if name == "after" and files.result else files.source).read(stored)
            picture, shown = space.from_scan(files.source, samples), files.source.opaque(samples)
        elif image.is_false_colour:
            drawn = draw_images(files, window, files.pictures(window).before)[name]
            return space.from_srgb(to_unit(drawn, 0, 255))
        elif image.companion is not None:
            view, shown = files.companions[image.companion].view(stored)
            picture = space.from_srgb(view)
        else:
            picture, shown = space.from_srgb(_band(files.source, stored, image.band or 0)), None
        if shown is not None:
            picture[~shown] = space.from_srgb(np.full((1, 1, 1), BACKDROP / 255, np.float32))[0, 0]
        return np.ascontiguousarray(files.upright.array(picture))


def _band(scan: Scan, stored: Window, number: int) -> np.ndarray:
    """float32 (rows, columns, 1): one channel, with the tone that the viewer gives it, at full depth."""
    grey, tone = replace(scan.encoding, space="grey", extras=()), replace(scan.tone, profile=None)
    return tone.view(scan.read(stored)[..., [number]], grey)


def _area_weights(start: int, stop: int, old: int, new: int) -> tuple[int, sparse.csr_array]:
    """For the pixels from `start` to `stop` of a line resized from `old` to `new` px.

    Returns the first old pixel that they cover, and each one's shares of those from there on. So a reduction
    averages, and an enlargement by a whole factor only repeats.
    """
    # In units of 1 / (old * new) of the line, all edges are whole numbers.
    first, last = start * old // new, -(-stop * old // new)
    inner = np.arange(first + 1, last, dtype=np.int64) * new
    edges = np.union1d(np.arange(start, stop + 1, dtype=np.int64) * old, inner)
    places = edges[:-1] // old - start, edges[:-1] // new - first
    return first, sparse.csr_array(((np.diff(edges) / old).astype(np.float32), places))
