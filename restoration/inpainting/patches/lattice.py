"""The lattice of overlapping patches that the global methods label (thesis 5.1.1).

Departures from the published method:
- Nodes lie w + 1 px apart, not w, for patches of 2w + 1 px. That makes a third fewer at 9 px, and neighbours
  still overlap by w.
"""

from typing import NamedTuple

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.sources import whole_patches

DIRECTIONS = 4
_UP, _LEFT, _RIGHT, _DOWN = range(DIRECTIONS)  # the opposite of a direction d is 3 - d


class Links(NamedTuple):
    """The lattice as compiled code reads it."""

    positions: np.ndarray  # (nodes,)
    beside: np.ndarray  # (nodes, directions) the neighbour, or -1
    edges: np.ndarray  # (nodes, directions) the edge that leads to it
    offsets: np.ndarray  # (pixels,) of a patch
    shifts: np.ndarray  # (directions,) from a node's position to its neighbour's
    shared: np.ndarray  # (directions, pixels) 1 where the neighbour overlaps the node
    overlap_area: int


class Lattice:
    """Nodes are the patches, half a patch apart and numbered row by row, that hold a missing pixel."""

    def __init__(self, canvas: Canvas) -> None:
        self.overlap, step = canvas.half, canvas.half + 1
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
        shifts = step * np.array([-canvas.width, -1, 1, canvas.width])
        shared = np.isin(canvas.offsets - shifts[:, None], canvas.offsets).astype(np.float32)
        area = canvas.size * self.overlap
        self.links = Links(self.positions, beside, edges, canvas.offsets, shifts, shared, area)
