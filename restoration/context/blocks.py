"""Blocks of a picture, and which of them share a context (thesis 4.4.3, 5.2.2 and 5.3.1).

A block is a rectangle of cells, squares of CELL px. Cells are numbered row by row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np
from scipy import ndimage

from restoration.windows import Window

CELL = 32  # px
_ROOT = 4  # cells along a side of the blocks that splitting starts from


def cell_sums(values: np.ndarray) -> np.ndarray:
    """Sums of `values` (rows, columns, ...) over each cell; the last cells may be smaller."""
    bands = np.array([values[top : top + CELL].sum(axis=0) for top in range(0, len(values), CELL)])
    return np.add.reduceat(bands, np.arange(0, values.shape[1], CELL), axis=1).astype(np.float64)


def fixed_blocks(cells: tuple[int, ...]) -> np.ndarray:
    """The block of each cell when every cell is a block."""
    return np.arange(cells[0] * cells[1]).reshape(cells[:2])


def adaptive_blocks(
    known: np.ndarray, area: np.ndarray, differ: Callable[[Window, Window], bool]
) -> np.ndarray:
    """The block of each cell after top-down splitting (fig. 5.6).

    `known` and `area` count each cell's pixels. `differ` tells whether two halves, in cells, are unlike.
    """

    def split(block: Window, upright_first: bool) -> Iterator[Window]:
        if 2 * known[block.slices].sum() > area[block.slices].sum():
            for upright in (upright_first, not upright_first):
                first, second = _halves(block, upright)
                if first.area and differ(first, second):
                    yield from split(first, not upright)
                    yield from split(second, not upright)
                    return
        yield block

    labels = np.empty(known.shape, int)
    blocks = (block for root in Window.whole(known.shape).tiles(_ROOT) for block in split(root, True))
    for label, block in enumerate(blocks):
        labels[block.slices] = label
    return labels


class Context(ABC):
    """Blocks with descriptors, which are means of some features over the known pixels."""

    def __init__(self, labels: np.ndarray, sums: np.ndarray, known: np.ndarray, area: np.ndarray) -> None:
        """All four are given cell by cell: its block, its features summed, its known pixels, its pixels."""
        self.labels, self._block = labels, labels.ravel()
        self._known, self._area = (np.bincount(self._block, count.ravel()) for count in (known, area))
        self._sums = np.zeros((len(self._area), sums.shape[2]))
        np.add.at(self._sums, self._block, sums.reshape(labels.size, -1))

    def add(self, cells: np.ndarray, features: np.ndarray) -> None:
        """Take in newly filled pixels: the cell and the features of each."""
        np.add.at(self._sums, self._block[cells], features)
        np.add.at(self._known, self._block[cells], 1)

    def dissimilarity(self, cell: int, others: np.ndarray) -> np.ndarray:
        """Between the block of `cell` and those of the `others` (eq. 4.4)."""
        blocks = self._block[np.append(others, cell)]
        means = self._sums[blocks] / np.maximum(self._known[blocks], 1)[:, None]
        return self._distance(means[-1], means[:-1])

    def matches(self, cell: int, others: np.ndarray) -> np.ndarray:
        """Which of the `others` lie in the source region of `cell` (eq. 4.8 and 5.13).

        A block that is mostly missing cannot speak for itself, and borrows its neighbours' regions.
        """
        block, blocks = self._block[cell], self._block[others]
        chosen, speakers = blocks == block, np.array([block])
        if not self._reliable(block):
            around = self._neighbours(block, diagonal=False)
            chosen |= np.isin(blocks, around[~self._reliable(around)])
            around = around if self._reliable(around).any() else self._neighbours(block, diagonal=True)
            speakers = around[self._reliable(around)]
        for speaker in speakers:
            unlike = self.dissimilarity(int(np.argmax(self._block == speaker)), others)
            chosen |= self._alike(np.where(self._reliable(blocks), unlike, np.inf))
        return chosen

    def _reliable(self, blocks: np.ndarray) -> np.ndarray:
        """Eq. 4.7."""
        return 2 * self._known[blocks] > self._area[blocks]

    def _neighbours(self, block: int, diagonal: bool) -> np.ndarray:
        inside = self.labels == block
        grown = ndimage.binary_dilation(inside, ndimage.generate_binary_structure(2, 1 + diagonal))
        return np.unique(self.labels[grown & ~inside])

    @abstractmethod
    def _distance(self, mean: np.ndarray, others: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _alike(self, dissimilarities: np.ndarray) -> np.ndarray: ...


def _halves(block: Window, upright: bool) -> tuple[Window, Window]:
    if upright:
        middle = (block.left + block.right) // 2
        return block._replace(right=middle), block._replace(left=middle)
    middle = (block.top + block.bottom) // 2
    return block._replace(bottom=middle), block._replace(top=middle)
