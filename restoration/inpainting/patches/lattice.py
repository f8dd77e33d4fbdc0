"""The lattice of overlapping patches that the global methods label (thesis 5.1.1)."""

from collections.abc import Iterator

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.distances import ssd_table
from restoration.inpainting.patches.sources import whole_patches

_UP, _LEFT, _RIGHT, _DOWN = range(4)  # the opposite of a direction d is 3 - d


class Lattice:
    """Nodes are the patches, half a patch apart and numbered row by row, that hold a missing pixel."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self.overlap, step = canvas, canvas.half, canvas.half + 1
        damaged = ~whole_patches(~canvas.plane(canvas.missing), canvas.size).ravel()
        points = canvas.picture(np.arange(len(damaged)))[::step, ::step]
        self.positions = points[damaged[points]]
        numbers = np.full(points.shape, -1)
        numbers[damaged[points]] = np.arange(len(self.positions))
        rows, columns = np.nonzero(numbers >= 0)
        numbers = np.pad(numbers, 1, constant_values=-1)
        beside = np.stack(
            [numbers[rows + y, columns + x] for y, x in ((0, 1), (1, 0), (1, 2), (2, 1))], axis=1
        )
        first, direction = np.nonzero(beside[:, _RIGHT:] >= 0)
        self.edges = np.stack([first, beside[first, direction + _RIGHT]], axis=1)  # the lower number first
        edges = np.full(beside.shape, -1)
        edges[first, direction + _RIGHT] = edges[self.edges[:, 1], _LEFT - direction] = np.arange(len(first))
        self._beside, self._edges = beside.tolist(), edges.tolist()
        self._shifts = -step * canvas.width, -step, step, step * canvas.width
        self._shared = [
            np.isin(canvas.offsets - shift, canvas.offsets).astype(np.float32) for shift in self._shifts
        ]

    def neighbours(self, node: int) -> Iterator[tuple[int, int, int]]:
        """The number of each neighbour, its direction, and the edge that leads to it."""
        for direction, (other, edge) in enumerate(zip(self._beside[node], self._edges[node], strict=True)):
            if other >= 0:
                yield other, direction, edge

    def potentials(self, mine: np.ndarray, theirs: np.ndarray, direction: int) -> np.ndarray:
        """SSD in the overlap (eq. 5.3) of a node's labels (columns) and its neighbour's (rows)."""
        canvas = self._canvas
        return ssd_table(
            canvas.paint, theirs - self._shifts[direction], mine, canvas.offsets, self._shared[direction]
        )
