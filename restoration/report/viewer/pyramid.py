"""The viewer's tiles, as files. A task draws a block of 2 x 2 tiles, and the one tile above them."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from restoration.paths import crc32, replacing
from restoration.pyramids import Planes, PyramidBuilder, top_level
from restoration.report.viewer import script_tiles
from restoration.report.viewer.layers import LAYERS, encode_layer, halved
from restoration.tasks import MapTasks
from restoration.windows import Window

TILE = 1024  # large, since every tile counts against a file quota
_QUALITY = 92  # of JPEG
PICTURES = ("before", "after")
_LAYER_NAMES = tuple(layer.name for layer in LAYERS)
TILE_SETS = (*PICTURES, *_LAYER_NAMES)  # those of `images.py` have every tile, and so need no index

Drawn = dict[
    tuple[int, int, int], int
]  # (level, row, column) -> one bit for each of TILE_SETS that has a file


def is_picture(tile_set: str) -> bool:
    """Whether its tiles are opaque JPEGs, and not those of a layer."""
    return tile_set not in _LAYER_NAMES


def encode_picture(pixels: np.ndarray, quality: int = _QUALITY) -> bytes:
    """A JPEG of uint8 (rows, columns, 1 or 3), without chroma subsampling, which would smear a crack."""
    return bytes(imagecodecs.jpeg8_encode(np.ascontiguousarray(pixels), quality, subsampling="444"))


def save_picture(path: Path, pixels: np.ndarray, quality: int = _QUALITY) -> None:
    _save(path, encode_picture(pixels, quality))


def _save(path: Path, data: bytes) -> None:
    """A worker that was given up for lost may still be writing the same file."""
    with replacing(path, contested=True) as file:
        file.write(script_tiles.stored(path, data))


@dataclass(frozen=True)
class Pyramid:
    folder: Path
    shape: tuple[int, int]
    tile: int = TILE
    scratch: Path | None = None  # for what one round of tasks leaves to the next; only for drawing

    @property
    def top(self) -> int:
        """The level that is one tile."""
        return top_level(self.shape, self.tile)

    @property
    def builder(self) -> PyramidBuilder:
        assert self.scratch is not None
        return PyramidBuilder(self.scratch, "tiles", self.shape, self.top, 2 * self.tile, levels_at_once=2)

    def extent(self, level: int) -> Window:
        return Window.whole(self.shape).reduced(level)

    def blocks(self, level: int = 0) -> Iterator[Window]:
        return self.builder.blocks(level)

    def key(self, level: int, tile: Window) -> tuple[int, int, int]:
        return level, tile.top // self.tile, tile.left // self.tile

    def path(self, tile_set: str, key: tuple[int, int, int]) -> Path:
        suffix = "jpg" if is_picture(tile_set) else "png"
        path = self.folder / tile_set / str(key[0]) / str(key[1]) / f"{key[2]}.{suffix}"
        # Up to release 0.2.0, full-size tiles were plain images too.
        return path if key[0] or path.exists() else path.with_name(path.name + script_tiles.SUFFIX)

    def picture_path(self, picture: str, key: tuple[int, int, int]) -> Path:
        """Where nothing was changed, the tile from before serves for both."""
        path = self.path(picture, key)
        return path if path.exists() else self.path("before", key)

    def draw(self, level: int, block: Window, planes: Planes) -> Drawn:
        drawn: Drawn = {}
        for each, window, reduced in self.builder.levels(level, block, planes, halved):
            for tile in window.tiles(self.tile):
                key = self.key(each, tile)
                drawn[key] = self._save(key, {n: plane[tile.within(window)] for n, plane in reduced.items()})
        return drawn

    def finish(self, drawn: Drawn, map_tasks: MapTasks) -> None:
        """Draw the higher levels, once every block of level 0 is drawn."""
        for level in self.builder.rounds[1:]:
            for tiles in map_tasks(_draw_gathered, [(self, level, block) for block in self.blocks(level)]):
                drawn.update(tiles)

    def index(self, drawn: Drawn) -> list[str]:
        """For each level, each tile's bits in base 64, so that the viewer never asks for a missing file."""
        size = (len(TILE_SETS) + 7) // 8  # bytes a tile
        levels = [
            b"".join(drawn[self.key(level, at)].to_bytes(size) for at in self.extent(level).tiles(self.tile))
            for level in range(self.top + 1)
        ]
        return [base64.b64encode(level).decode() for level in levels]

    def cut(self, tile_set: str, level: int, window: Window) -> Image.Image:
        """A window of one level, read back from its tiles: RGB for a picture, RGBA for a layer."""
        mode = "RGB" if is_picture(tile_set) else "RGBA"
        canvas = Image.new(mode, window.shape[::-1])
        for tile in window.aligned(self.tile).tiles(self.tile):
            key, part = self.key(level, tile), tile.clipped(window)
            path = self.picture_path(tile_set, key) if tile_set in PICTURES else self.path(tile_set, key)
            if path.exists():
                rows, columns = part.within(tile)
                with Image.open(BytesIO(script_tiles.read_image(path))) as image:
                    piece = image.crop((columns.start, rows.start, columns.stop, rows.stop)).convert(mode)
                canvas.paste(piece, (part.left - window.left, part.top - window.top))
        return canvas

    def _save(self, key: tuple[int, int, int], planes: Planes) -> int:
        layers = [layer for layer in LAYERS if layer.name in planes and planes[layer.name].any()]
        names = ["before", *(layer.name for layer in layers)]
        names += ["after"] if "changed" in names else []
        further = [name for name, plane in planes.items() if plane.ndim == 3 and name not in PICTURES]
        for name in (*names, *further):
            self.path(name, key).parent.mkdir(parents=True, exist_ok=True)
            if is_picture(name):
                save_picture(self.path(name, key), planes[name])
        for layer in layers:
            _save(self.path(layer.name, key), encode_layer(layer, planes, solid=key[0] == 0))
        return sum(1 << TILE_SETS.index(name) for name in names)


def gathered_inputs(task: tuple[Pyramid, int, Window]) -> list[int]:
    """Checksums of what a task of `Pyramid.finish` reads."""
    pyramid, level, block = task
    return [crc32(path) for path in pyramid.builder.remainders(level, block).values()]


def _draw_gathered(task: tuple[Pyramid, int, Window]) -> Drawn:
    pyramid, level, block = task
    return pyramid.draw(level, block, pyramid.builder.gather(level, block))
