"""Local corrections: the map that they make, and the part of a finished result that they change."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from restoration.pipeline.tiles.blend import OVERLAP, Blend
from restoration.pipeline.tiles.filling import FillTile
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.subject import Read, Subject
from restoration.samples import differs
from restoration.scans.overlays.shapes import LOCAL, Overlay
from restoration.windows import Window


@dataclass(frozen=True)
class CorrectedKinds:
    """Reads the map of kinds with the corrections in it. They lie over the map, so they need no detector."""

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


def touched_tiles(fill: FillTile, places: Iterable[Window]) -> frozenset[Window]:
    """The tiles whose fill may read a pixel of one of the `places`."""
    grid = fill.subject.grid
    return frozenset(tile for place in places for tile in grid.touching(place.grown(fill.halo())))


def with_neighbours(tiles: Iterable[Window], grid: Grid) -> set[Window]:
    """A seam is feathered between the fills on both sides, and a result holds only their blend."""
    return {other for tile in tiles for other in grid.touching(tile.grown(2 * OVERLAP))}


@dataclass(frozen=True)
class Revision:
    """An earlier result, with the `touched` tiles and their seams blended anew. It reads as a Blend does."""

    earlier: Read
    blend: Blend
    touched: frozenset[Window]

    def __call__(self, window: Window) -> tuple[np.ndarray, int]:
        subject, result = self.blend.subject, np.array(self.earlier(window))
        for tile in self.touched.intersection(subject.grid.touching(window.grown(OVERLAP))):
            part = tile.grown(OVERLAP).clipped(window)
            result[part.within(window)] = self.blend(part)[0]
        return result, int(np.count_nonzero(differs(subject.picture.read(window), result)))
