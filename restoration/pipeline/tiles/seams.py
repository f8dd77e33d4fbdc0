"""Each tile's fill along its edges, kept after the run.

A seam blends the fills of both sides, which a result no longer has apart. With these, a tile can be filled
again without its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from restoration.pipeline.tiles.blend import OVERLAP
from restoration.pipeline.tiles.store import Counts, DiskStore, TileStore
from restoration.windows import Window


def has_seams(seams: DiskStore, tile: Window, key: str) -> bool:
    """Whether the store has them undamaged, from a fill with this hexadecimal `key`."""
    return seams.counts(tile) == _label(key)


def _label(key: str) -> Counts:
    return {"key": int(key, 16)}


@dataclass(frozen=True)
class WithSeams:
    """A store of fills that also keeps their seams, and reads those of the tiles that it lacks."""

    fills: TileStore
    seams: DiskStore
    key: str = "0"  # a hash of all that the fill of the tile to be written depends on
    unfilled: frozenset[Window] = frozenset()  # tiles of which only the seams can be read

    def write(self, tile: Window, extent: Window, planes: dict[str, np.ndarray], counts: Counts) -> None:
        edges, inside = {name: plane.copy() for name, plane in planes.items()}, tile.grown(-OVERLAP)
        for plane in edges.values() if inside.area else ():
            plane[inside.within(extent)] = 0
        self.seams.write(tile, extent, edges, _label(self.key))
        self.fills.write(tile, extent, planes, counts)

    def read(self, tile: Window, name: str, window: Window, out: np.ndarray) -> None:
        (self.seams if tile in self.unfilled else self.fills).read(tile, name, window, out)

    def counts(self, tile: Window) -> Counts | None:
        return self.fills.counts(tile)
