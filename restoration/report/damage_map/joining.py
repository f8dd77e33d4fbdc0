"""Joins the outlines and the pieces of blocks that come row by row. Only the open edge is held."""

from collections.abc import Iterator

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restoration.report.damage_map.tracing import Pieces
from restoration.windows import Window


class OutlineJoiner:
    """For one kind in a `region`."""

    def __init__(self, region: Window) -> None:
        self._region, self._open = region, np.empty(0, object)

    def add(self, block: Window, cut: list[str]) -> Iterator[shapely.Polygon]:
        """Take in every block's `Traced.cut`, even if it has none, and yield the polygons that are whole."""
        if cut:
            self._open = np.concatenate([self._open, shapely.from_wkb(cut)])
        if block.right == self._region.right and len(self._open):
            joined = shapely.simplify(shapely.get_parts(shapely.union_all(self._open)), 0)
            goes_on = (shapely.bounds(joined)[:, 3] == block.bottom) & (block.bottom < self._region.bottom)
            self._open = joined[goes_on]
            yield from joined[~goes_on]


class PieceCounter:
    """Counts the connected pieces of one kind. It holds two numbers for each crossing of a block's edge."""

    def __init__(self) -> None:
        self._labels, self._links = 0, [np.empty((0, 2), np.int64)]
        self._bottoms: dict[tuple[int, int], np.ndarray] = {}  # by the corner of the block that shares it
        self._rights: dict[tuple[int, int], np.ndarray] = {}

    def add(self, block: Window, pieces: Pieces) -> None:
        top, left, bottom, right = ((side > 0) * (side + np.int64(self._labels)) for side in pieces[1:])
        for ours, waiting in ((top, self._bottoms), (left, self._rights)):
            if (theirs := waiting.pop(block[:2], None)) is not None:
                self._links.append(np.unique(np.c_[ours, theirs][ours > 0], axis=0))
        if bottom.any():
            self._bottoms[block.bottom, block.left] = bottom
        if right.any():
            self._rights[block.top, block.right] = right
        self._labels += pieces.number

    @property
    def number(self) -> int:
        linked, ends = np.unique(np.concatenate(self._links), return_inverse=True)
        ends = ends.reshape(-1, 2).T
        graph = coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(linked),) * 2)
        return self._labels - len(linked) + int(connected_components(graph, directed=False)[0])
