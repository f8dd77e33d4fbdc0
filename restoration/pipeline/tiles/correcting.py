"""Local corrections: the corrected map, and the part of a finished result that they change."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial

import cv2
import numpy as np

from restoration.kinds import AREAS, MARGIN, RIM, SPECK, Legend, only_mapped, replaced
from restoration.pipeline.tiles.blend import OVERLAP, Blend
from restoration.pipeline.tiles.damage import DamageTile
from restoration.pipeline.tiles.filling import FillTile
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.store import Counts
from restoration.pipeline.tiles.subject import Read, Subject
from restoration.samples import differs
from restoration.scans.overlays.shapes import LOCAL, Overlay
from restoration.windows import Window

MARGIN_WIDTH = 4  # px around learned damage that are filled with it


@dataclass(frozen=True)
class CorrectedKinds:
    """Reads the marks, and lays the `learned` damage and the corrections over them. Nothing is detected."""

    subject: Subject
    kinds: Read
    overlay: Overlay
    legend: Legend = field(default_factory=Legend)
    learned: Read | None = None
    is_treated: bool = False

    @property
    def treated(self) -> "CorrectedKinds":
        """Reads the same map as the fill sees it; see `Legend.treated`."""
        return replace(self, is_treated=True)

    def __call__(self, window: Window) -> np.ndarray:
        kinds, part = self.kinds(window), window.clipped(self.subject.grid.area)
        if part.area and (self.learned or self.overlay.of(*LOCAL)):
            protected = self.subject.protect(part) if self.subject.protect else None
            kinds, inner = kinds.copy(), part.within(window)
            marked = self._with_learned(kinds[inner], part, protected)
            kinds[inner] = self.overlay.corrected(marked, part, protected, self.legend)
        return self.legend.treated(kinds) if self.is_treated else kinds

    def _with_learned(self, kinds: np.ndarray, window: Window, protected: np.ndarray | None) -> np.ndarray:
        """Taught damage takes the place of the cracks in it, and a speck only that of a rim."""
        if self.learned is None:
            return kinds
        around = window.grown(MARGIN_WIDTH).clipped(self.subject.grid.area)
        learned, inner = self.learned(around), window.within(around)
        is_free = (learned[inner] != SPECK) | (kinds == 0) | (kinds == RIM)
        kinds = np.where((learned[inner] > 0) & is_free, learned[inner], kinds)
        filled = np.zeros(256, np.uint8)
        filled[list(set(AREAS) - self.legend.mapped - {SPECK})] = 1
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * MARGIN_WIDTH + 1,) * 2)
        margin, treated = cv2.dilate(filled[learned], disc)[inner] > 0, self.legend.treated(kinds)
        margin &= ~(replaced(treated) | only_mapped(treated))
        return np.where(margin if protected is None else margin & ~protected, np.uint8(MARGIN), kinds)


@dataclass(frozen=True)
class KeptPixels:
    """Reads 255 where a correction keeps the paint, and 0 elsewhere."""

    overlay: Overlay

    def __call__(self, window: Window) -> np.ndarray:
        return self.overlay.covered("keep", window) * np.uint8(255)


def narrowed(read: Read, window: Window) -> Read:
    """A reader that is right within `window` only, and carries no other shapes to a worker."""
    if isinstance(read, CorrectedKinds | KeptPixels):
        return replace(read, overlay=read.overlay.near(window))
    return read


def for_tile(task: Callable[[Window], Counts], tile: Window) -> partial[Counts]:
    """The call that does one tile, with only the shapes that it can read. Its `args` are (tile,)."""
    if isinstance(task, FillTile):
        task = replace(task, kinds=narrowed(task.kinds, task.window(tile)))
    elif isinstance(task, DamageTile):
        task = replace(task, overlay=task.overlay.near(tile))
    return partial(task, tile)


def touched_tiles(fill: FillTile, places: Iterable[Window]) -> frozenset[Window]:
    """The tiles whose fill may read a pixel of one of the `places`."""
    grid = fill.subject.grid
    return frozenset(tile for place in places for tile in grid.touching(place.grown(fill.halo())))


def with_neighbours(tiles: Iterable[Window], grid: Grid) -> set[Window]:
    """The tiles whose fills are blended in these tiles and their seams."""
    return {other for tile in tiles for other in grid.touching(tile.grown(2 * OVERLAP))}


@dataclass(frozen=True)
class Revision:
    """An earlier result, with the `touched` tiles and their seams blended anew.

    It is called like a Blend, but counts how many more pixels differ from the scan than did before.
    """

    earlier: Read
    blend: Blend
    touched: frozenset[Window]

    @property
    def changed(self) -> list[Window]:
        """Where it may differ from the earlier result."""
        return [tile.grown(OVERLAP) for tile in self.touched]

    def __call__(self, window: Window) -> tuple[np.ndarray, int]:
        subject, result, gained = self.blend.subject, np.array(self.earlier(window)), 0
        for tile in self.touched.intersection(subject.grid.touching(window.grown(OVERLAP))):
            part = tile.grown(OVERLAP).clipped(window)
            target, (samples, changed) = result[part.within(window)], self.blend(part)
            gained += changed - int(np.count_nonzero(differs(subject.picture.read(part), target)))
            target[:] = samples
        return result, gained
