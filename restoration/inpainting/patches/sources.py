"""The whole source patches of a canvas, and the regions of them that a target may draw on.

Departures from the published method:
- A target searches only the cells of 32 px within the search radius plus a loss's depth, widened until they
  hold 1,500 sources. A context keeps at least 500. Time must follow the damage, and a tile needs a bounded
  halo.
- SSD is over the scan's own channels, since any number must work. Gabor filters see their mean, with the
  holes bridged first, or they would answer to the cracks. Descriptors average every other pixel.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import cv2
import numpy as np

from restoration.context.blocks import CELL, cell_sums
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.search import best_sources

_NEARBY = 1500  # sources; with fewer, the neighbourhood is widened
_CHOSEN = 500  # sources; with fewer, a region takes in the nearest other cells
_SAMPLE = 256


def whole_patches(intact: np.ndarray, size: int) -> np.ndarray:
    """Where a patch holds only `intact` pixels (thesis eq. 5.1)."""
    square = np.ones((size, size), np.uint8)
    return cv2.erode(intact.astype(np.uint8), square, borderType=cv2.BORDER_CONSTANT, borderValue=0) > 0


class Sources:
    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self.summed = canvas.grey() * canvas.channels
        self.whole = whole_patches(canvas.plane(canvas.intact), canvas.size).ravel()
        self.counts = cell_sums(canvas.picture(self.whole)).astype(np.int64).ravel()
        self._places = np.indices(canvas.cells).reshape(2, -1).T
        self.corners = (self._places * CELL + canvas.margin) @ [canvas.width, 1]
        self._nearby: dict[int, Region] = {}

    def nearby(self, target: int) -> "Region":
        """Every source around the target: the region of an exhaustive search."""
        cell = self.canvas.cell_at(target)
        if cell not in self._nearby:
            steps = self._places - self._places[cell]
            order = np.argsort((steps**2).sum(axis=1), kind="stable")
            within = np.abs(steps[order]).max(axis=1) <= -(-self.canvas.radius // CELL)
            cells = order[self._topped_up(order, within, _NEARBY)]
            self._nearby[cell] = Region(self, cells, np.ones(len(cells), np.float32))
        return self._nearby[cell]

    def narrowed(self, region: "Region", chosen: np.ndarray, factors: np.ndarray | None = None) -> "Region":
        """The `chosen` cells of `region`, with `factors` on their costs; both are given for all its cells."""
        chosen = self._topped_up(region.cells, chosen, _CHOSEN)
        factors = region.factors if factors is None else factors.astype(np.float32)
        return Region(self, region.cells[chosen], factors[chosen])

    def admit(self, filled: np.ndarray, target: int) -> None:
        """Let the pixels just `filled` in the patch at `target` be copied in their turn."""
        canvas = self.canvas
        canvas.intact[filled] = True
        self.summed[filled] = canvas.paint[filled].sum(axis=1)
        around = target + canvas.square(2 * canvas.half).reshape(-1, 4 * canvas.half + 1)
        new = around[whole_patches(canvas.intact[around], canvas.size) & ~self.whole[around]]
        self.whole[new] = True
        np.add.at(self.counts, canvas.cell(new), 1)

    @cached_property
    def cell_of(self) -> np.ndarray:
        """The cell of each position in the picture."""
        cells = np.arange(len(self.counts), dtype=np.int32).reshape(self.canvas.cells)
        return self.canvas.flat(cells.repeat(CELL, 0).repeat(CELL, 1)[self.canvas.window.slices])

    @cached_property
    def by_cell(self) -> np.ndarray:
        """The positions of all sources, cell after cell."""
        inside = (np.arange(CELL)[:, None] * self.canvas.width + np.arange(CELL)).ravel()
        positions = (self.corners[:, None] + inside).ravel()
        return positions[self.whole[positions]]

    def _topped_up(self, cells: np.ndarray, chosen: np.ndarray, least: int) -> np.ndarray:
        """`chosen`, and as many more of the first `cells` as it takes to have `least` sources."""
        counts = self.counts[cells]
        others = counts * ~chosen
        return (chosen | (counts @ chosen + others.cumsum() - others < least)) & (counts > 0)


@dataclass(frozen=True, eq=False)
class Region:
    """Cells to search, nearest first, each with a factor on the cost of its sources."""

    sources: Sources
    cells: np.ndarray
    factors: np.ndarray

    def best(self, paint: np.ndarray, weight: np.ndarray, target: int, keep: int) -> np.ndarray:
        """Positions of the `keep` sources nearest to the patch at `target` of `paint`, in weighted SSD."""
        sources, canvas = self.sources, self.sources.canvas
        pixels = target + canvas.offsets
        return best_sources(
            canvas.paint, sources.summed, sources.whole, canvas.width,
            CELL, sources.corners, sources.counts, self.cells, self.factors,
            canvas.offsets, paint.take(pixels, 0), weight.take(pixels), keep,
        )  # fmt: skip

    def best_for(self, target: int, keep: int) -> np.ndarray:
        """The same for the patch as it stands on the canvas."""
        return self.best(self.sources.canvas.paint, self.sources.canvas.weight, target, keep)

    def factors_at(self, positions: np.ndarray) -> np.ndarray:
        """The factor on the cost of a source at each of the `positions`."""
        return self._factor_of_cell.take(self.sources.cell_of.take(positions))

    @cached_property
    def count(self) -> int:
        return int(self.sources.counts[self.cells].sum())

    @cached_property
    def even(self) -> bool:
        """Whether all cells have the same factor."""
        return bool((self.factors == self.factors[0]).all())

    @cached_property
    def sample(self) -> np.ndarray:
        """Positions of a random sample of the sources, from which statistics of all are estimated."""
        counts, drawn = self.sources.counts, (_draws() * self.count).astype(int)
        ends = counts[self.cells].cumsum()
        cell = ends.searchsorted(drawn, "right")
        return self.sources.by_cell[counts.cumsum()[self.cells[cell]] - ends[cell] + drawn]

    @cached_property
    def typical_ssd(self) -> float:
        """The median SSD between two of the sources (thesis 5.4)."""
        patches = self.sources.canvas.patches(self.sample).reshape(_SAMPLE, -1)
        errors = patches[::2] - patches[1::2]
        return float(np.median(np.vecdot(errors, errors)))

    @cached_property
    def _factor_of_cell(self) -> np.ndarray:
        factors = np.ones(len(self.sources.counts), np.float32)
        factors[self.cells] = self.factors
        return factors


@cache
def _draws() -> np.ndarray:
    return np.random.default_rng(0).random(_SAMPLE)
