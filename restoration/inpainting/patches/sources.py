"""The whole source patches of a canvas, and the regions of them that a target may draw on."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from restoration.context.blocks import CELL, cell_sums
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.search import best_sources

RADIUS = 2  # cells around a target's own: its part of a painting stands in for the papers' whole image
_NEARBY = 1500  # sources; with fewer, the neighbourhood is widened
_CHOSEN = 500  # sources; with fewer, a region takes in the nearest other cells
_SAMPLE = 32


def whole_patches(intact: np.ndarray, size: int) -> np.ndarray:
    """Where a patch holds only `intact` pixels (thesis eq. 5.1)."""
    square = np.ones((size, size), np.uint8)
    return cv2.erode(intact.astype(np.uint8), square, borderType=cv2.BORDER_CONSTANT, borderValue=0) > 0


class Sources:
    def __init__(self, canvas: Canvas) -> None:
        self.canvas = canvas
        self.summed = canvas.paint.sum(axis=1)
        self.whole = whole_patches(canvas.plane(canvas.intact), canvas.size).ravel()
        self.counts = cell_sums(canvas.picture(self.whole)).astype(np.int64).ravel()
        self._places = np.indices(canvas.cells).reshape(2, -1).T
        self.corners = (self._places * CELL + canvas.margin) @ [canvas.width, 1]
        self._nearby: dict[int, Region] = {}

    def nearby(self, target: int) -> "Region":
        """Every source around the target: the region of an exhaustive search."""
        cell = int(self.canvas.cell(target))
        if cell not in self._nearby:
            steps = self._places - self._places[cell]
            order = np.argsort((steps**2).sum(axis=1), kind="stable")
            cells = order[self._topped_up(order, np.abs(steps[order]).max(axis=1) <= RADIUS, _NEARBY)]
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

    def best(self, pixels: np.ndarray, weights: np.ndarray, keep: int) -> np.ndarray:
        """Positions of the `keep` sources nearest to the `pixels` (size², C) of a patch, in weighted SSD."""
        sources, canvas = self.sources, self.sources.canvas
        planes = canvas.paint, sources.summed, sources.whole, canvas.width
        cells = CELL, sources.corners[self.cells], sources.counts[self.cells], self.factors
        return best_sources(*planes, *cells, canvas.offsets, pixels, weights, keep)

    def best_for(self, target: int, keep: int) -> np.ndarray:
        """The positions of up to `keep` sources most like the patch at the position `target`."""
        canvas = self.sources.canvas
        pixels = target + canvas.offsets
        return self.best(canvas.paint[pixels], canvas.weight[pixels], keep)

    def factors_at(self, positions: np.ndarray) -> np.ndarray:
        """The factor on the cost of a source at each of the `positions`."""
        return self._factor_of_cell[self.sources.canvas.cell(positions)]

    @cached_property
    def count(self) -> int:
        return int(self.sources.counts[self.cells].sum())

    @cached_property
    def sample(self) -> np.ndarray:
        """Positions of a few sources drawn at random, to stand for all."""
        inside = (np.arange(CELL)[:, None] * self.sources.canvas.width + np.arange(CELL)).ravel()
        positions = (self.sources.corners[self.cells, None] + inside).ravel()
        return np.random.default_rng(0).choice(positions[self.sources.whole[positions]], _SAMPLE)

    @cached_property
    def typical_ssd(self) -> float:
        """The median SSD between two of the sources (thesis 5.4)."""
        patches = self.sources.canvas.patches(self.sample)
        pairs = [
            np.square(patches - np.roll(patches, shift, axis=0)).sum(axis=(1, 2, 3)) for shift in (1, 2, 3)
        ]
        return float(np.median(pairs))

    @cached_property
    def _factor_of_cell(self) -> np.ndarray:
        factors = np.ones(len(self.sources.counts), np.float32)
        factors[self.cells] = self.factors
        return factors
