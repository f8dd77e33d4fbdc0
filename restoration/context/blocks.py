"""Blocks of a picture, and which of them share a context (thesis 4.4.3, 5.2.2 and 5.3.1).

A block is a rectangle of cells, squares of CELL px. Cells are numbered row by row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

from restoration.windows import Window

CELL = 32  # px
STEP = 2  # px between the pixels that a descriptor averages
_FEWEST = 2  # blocks in a source region (thesis 4.6)
_ROOT = 2  # least blocks along a side of those that splitting starts from


def cell_sums(values: np.ndarray, step: int = 1) -> np.ndarray:
    """Sums over each cell of `values` (rows, columns, ...), which lie `step` px apart."""
    side = CELL // step
    bands = np.array([values[top : top + side].sum(axis=0) for top in range(0, len(values), side)])
    return np.add.reduceat(bands, np.arange(0, values.shape[1], side), axis=1).astype(np.float64)


def fixed_blocks(cells: tuple[int, ...], block_size: int) -> np.ndarray:
    """The block of each cell in a grid of squares of `block_size` px, a multiple of CELL."""
    rows, columns = np.indices(cells[:2]) // (block_size // CELL)
    return rows * (columns.max() + 1) + columns


def adaptive_blocks(
    known: np.ndarray, area: np.ndarray, block_size: int, differ: Callable[[Window, Window], bool]
) -> np.ndarray:
    """The block of each cell after top-down splitting (fig. 5.6), down to sides of `block_size` px.

    `known` and `area` count each cell's pixels. `differ` tells whether two halves, in cells, are unlike.
    """
    least = block_size // CELL

    def split(block: Window, upright_first: bool) -> Iterator[Window]:
        if 2 * known[block.slices].sum() > area[block.slices].sum():
            for upright in (upright_first, not upright_first):
                first, second = _halves(block, upright)
                if first.shape[upright] >= least and differ(first, second):
                    yield from split(first, not upright)
                    yield from split(second, not upright)
                    return
        yield block

    labels = np.empty(known.shape, int)
    roots = Window.whole(known.shape).tiles(_ROOT * least)
    blocks = (block for root in roots for block in split(root, True))
    for label, block in enumerate(blocks):
        labels[block.slices] = label
    return labels


def most_similar(dissimilarities: np.ndarray, areas: np.ndarray, share: float) -> np.ndarray:
    """The least dissimilar blocks that make up about `share` of the area. None is at infinity."""
    order, chosen = np.argsort(dissimilarities, kind="stable"), np.zeros(len(areas), bool)
    middles = areas[order].cumsum() - areas[order] / 2
    chosen[order[: max(int(middles.searchsorted(share * areas.sum())), _FEWEST)]] = True
    return chosen & np.isfinite(dissimilarities)


class Context(ABC):
    """Blocks with descriptors, which are means of some features over the known pixels."""

    def __init__(self, labels: np.ndarray, sums: np.ndarray, known: np.ndarray, area: np.ndarray) -> None:
        """Each argument is by cell: its block, its summed features, its known pixels, all its pixels."""
        self.labels, self._block = labels, labels.ravel()
        self._known, self._area = (np.bincount(self._block, count.ravel()) for count in (known, area))
        self._sums = np.zeros((len(self._area), sums.shape[2]))
        np.add.at(self._sums, self._block, sums.reshape(labels.size, -1))

    def dissimilarity(self, block: int, others: np.ndarray) -> np.ndarray:
        """Between `block` and the `others` (eq. 4.4)."""
        blocks = np.append(others, block)
        means = self._sums[blocks] / np.maximum(self._known[blocks], 1)[:, None]
        return self._distance(means[-1], means[:-1])

    def matches(self, block: int, cells: np.ndarray) -> np.ndarray:
        """Which of the `cells` lie in the source region of `block` (eq. 4.8 and 5.13).

        The descriptor of a block that is mostly missing is unreliable, so it takes its neighbours' regions.
        """
        blocks, block_of_cell, areas = np.unique(self._block[cells], return_inverse=True, return_counts=True)
        chosen, speakers = blocks == block, np.array([block])
        if not self._reliable(block):
            around = self._neighbours(block, diagonal=False)
            chosen |= np.isin(blocks, around[~self._reliable(around)])
            around = around if self._reliable(around).any() else self._neighbours(block, diagonal=True)
            speakers = around[self._reliable(around)]
        for speaker in speakers:
            unlike = np.where(self._reliable(blocks), self.dissimilarity(speaker, blocks), np.inf)
            chosen |= self._alike(unlike, areas)
        return chosen[block_of_cell]

    def _add(self, pixels: np.ndarray, features: np.ndarray) -> None:
        """Take in newly known `pixels`, (2, n) rows and columns, with the `features` of each."""
        blocks = self.labels[*(pixels // CELL)]
        np.add.at(self._sums, blocks, features.astype(np.float64))
        self._known += np.bincount(blocks, minlength=len(self._known))

    def _reliable(self, blocks: np.ndarray | int) -> np.ndarray:
        """Eq. 4.7."""
        return 2 * self._known[blocks] > self._area[blocks]

    def _neighbours(self, block: int, diagonal: bool) -> np.ndarray:
        inside = self.labels == block
        grown = ndimage.binary_dilation(inside, ndimage.generate_binary_structure(2, 1 + diagonal))
        return np.unique(self.labels[grown & ~inside])

    @abstractmethod
    def _distance(self, mean: np.ndarray, others: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _alike(self, dissimilarities: np.ndarray, areas: np.ndarray) -> np.ndarray: ...


def _halves(block: Window, upright: bool) -> tuple[Window, Window]:
    if upright:
        middle = (block.left + block.right) // 2
        return block._replace(right=middle), block._replace(left=middle)
    middle = (block.top + block.bottom) // 2
    return block._replace(bottom=middle), block._replace(top=middle)
