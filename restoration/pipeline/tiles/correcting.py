"""Keep and fill corrections: the corrected map, and the part of a finished result that they change."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from restoration.pipeline.tiles.blend import OVERLAP, Blend
from restoration.pipeline.tiles.filling import FillTile
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.store import Counts
from restoration.pipeline.tiles.subject import Read, Subject
from restoration.samples import differs
from restoration.scans.overlays.shapes import LOCAL, Overlay
from restoration.windows import Window


@dataclass(frozen=True)
class CorrectedKinds:
    """Reads the map of kinds, and applies the corrections to each window. No detection is repeated."""

    subject: Subject
    kinds: Read
    overlay: Overlay

    def __call__(self, window: Window) -> np.ndarray:
        kinds, part = self.kinds(window), window.clipped(self.subject.grid.area)
        if not (part.area and self.overlay.of(*LOCAL)):
            return kinds
        protected = self.subject.protect(part) if self.subject.protect else None
        corrected, inner = kinds.copy(), part.within(window)
        corrected[inner] = self.overlay.corrected(kinds[inner], part, protected)
        return corrected


def narrowed(read: Read, window: Window) -> Read:
    """A reader that is right within `window` only, and carries no other shapes to a worker."""
    return replace(read, overlay=read.overlay.near(window)) if isinstance(read, CorrectedKinds) else read


def for_tile(task: Callable[[Window], Counts], tile: Window) -> partial[Counts]:
    """The call that does one tile, with only the shapes that it can read. Its `args` are (tile,)."""
    if isinstance(task, FillTile):
        task = replace(task, kinds=narrowed(task.kinds, task.window(tile)))
    return partial(task, tile)


def touched_tiles(fill: FillTile, places: Iterable[Window]) -> frozenset[Window]:
    """The tiles whose fill may read a pixel of one of the `places`."""
    grid = fill.subject.grid
    return frozenset(tile for place in places for tile in grid.touching(place.grown(fill.halo())))


def with_neighbours(tiles: Iterable[Window], grid: Grid) -> set[Window]:
    """The tiles to fill again. A seam blends the fills of both sides, which a result no longer has apart."""
    return {other for tile in tiles for other in grid.touching(tile.grown(2 * OVERLAP))}


@dataclass(frozen=True)
class Revision:
    """An earlier result, with the `touched` tiles and their seams blended anew. It is called like a Blend."""

    earlier: Read
    blend: Blend
    touched: frozenset[Window]

    def __call__(self, window: Window) -> tuple[np.ndarray, int]:
        subject, result = self.blend.subject, np.array(self.earlier(window))
        for tile in self.touched.intersection(subject.grid.touching(window.grown(OVERLAP))):
            part = tile.grown(OVERLAP).clipped(window)
            result[part.within(window)] = self.blend(part)[0]
        return result, int(np.count_nonzero(differs(subject.picture.read(window), result)))
