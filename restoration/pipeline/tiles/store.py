"""Where finished tiles are kept: in memory for an array, one file a tile for a scan."""

import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import imagecodecs
import numpy as np

from restoration.errors import RunError
from restoration.paths import replacing
from restoration.pipeline.folder.atomic import FORMAT_VERSION
from restoration.pipeline.tiles.grid import Grid
from restoration.windows import Window

Counts = dict[str, int]
_BLOCK = 512  # px; a halo then costs the neighbour's edge, not the whole neighbour
_DAMAGED = (zipfile.BadZipFile, KeyError, ValueError, EOFError, RuntimeError)


class TileStore(Protocol):
    def write(self, tile: Window, extent: Window, planes: dict[str, np.ndarray], counts: Counts) -> None:
        """Keep `planes`, which cover `extent`. A plane that is left out reads as zeros."""

    def read(self, tile: Window, name: str, window: Window, out: np.ndarray) -> None:
        """Copy `window`, which lies in the tile's extent, into `out`, which holds zeros."""

    def counts(self, tile: Window) -> Counts | None:
        """What was counted in the tile, or None if it is not finished or is damaged."""


@dataclass(frozen=True)
class MemoryStore:
    _tiles: dict[Window, tuple[Window, dict[str, np.ndarray], Counts]] = field(default_factory=dict)

    def write(self, tile: Window, extent: Window, planes: dict[str, np.ndarray], counts: Counts) -> None:
        self._tiles[tile] = extent, planes, counts

    def read(self, tile: Window, name: str, window: Window, out: np.ndarray) -> None:
        extent, planes, _ = self._tiles[tile]
        if name in planes:
            out[:] = planes[name][window.within(extent)]

    def counts(self, tile: Window) -> Counts | None:
        return self._tiles[tile][2] if tile in self._tiles else None


@dataclass(frozen=True)
class DiskStore:
    """A tile is a zip of compressed blocks. It appears atomically, and so records that it is done."""

    folder: Path

    def write(self, tile: Window, extent: Window, planes: dict[str, np.ndarray], counts: Counts) -> None:
        with replacing(self._path(tile), contested=True) as file, zipfile.ZipFile(file, "w") as archive:
            for name, plane in planes.items():
                for block in _blocks(extent, extent):
                    data = plane[block.within(extent)].tobytes()
                    if data != bytes(len(data)):
                        archive.writestr(_member(name, block), imagecodecs.zstd_encode(data, level=1))
            # A zip's directory has no checksum, and a block that dropped out of it would read as zeros.
            header = {"extent": extent, "counts": counts, "blocks": len(archive.namelist())}
            archive.writestr("tile.json", json.dumps({"format_version": FORMAT_VERSION} | header))

    def read(self, tile: Window, name: str, window: Window, out: np.ndarray) -> None:
        try:
            with zipfile.ZipFile(self._path(tile)) as archive:
                extent, members = Window(*json.loads(archive.read("tile.json"))["extent"]), archive.namelist()
                for block in _blocks(extent, window):
                    if _member(name, block) in members:
                        data = imagecodecs.zstd_decode(archive.read(_member(name, block)))
                        values = np.frombuffer(data, out.dtype).reshape(block.shape + out.shape[2:])
                        part = block.clipped(window)
                        out[part.within(window)] = values[part.within(block)]
        except _DAMAGED as error:
            self._path(tile).unlink(missing_ok=True)
            raise RunError(f"{self._path(tile)} was damaged; give the same command to redo it.") from error

    def counts(self, tile: Window) -> Counts | None:
        try:
            with zipfile.ZipFile(self._path(tile)) as archive:
                header, blocks = json.loads(archive.read("tile.json")), len(archive.namelist()) - 1
                is_whole = header.get("blocks", blocks) == blocks and not archive.testzip()
                return dict(header["counts"]) if is_whole else None
        except (OSError, *_DAMAGED):  # a damaged offset is an OSError
            return None

    def _path(self, tile: Window) -> Path:
        return self.folder / f"{tile.top}_{tile.left}.tile"


def _blocks(extent: Window, window: Window) -> list[Window]:
    """Blocks lie on the scan's own grid, as the exported files' tiles do."""
    return [block.clipped(extent) for block in window.aligned(_BLOCK).tiles(_BLOCK)]


def _member(name: str, block: Window) -> str:
    return f"{name}/{block.top}_{block.left}"


@dataclass(frozen=True)
class Mosaic:
    """One 8-bit plane of all tiles, read as one image that is 0 outside the grid."""

    store: TileStore
    grid: Grid
    name: str

    def __call__(self, window: Window) -> np.ndarray:
        out = np.zeros(window.shape, np.uint8)
        for tile in self.grid.touching(window):
            part = tile.clipped(window)
            self.store.read(tile, self.name, part, out[part.within(window)])
        return out
