"""Joins overlapping patches along the cut where they differ least (thesis 5.3.2.3)."""

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.lattice import Lattice
from restoration.jit import kernel


def stitch(canvas: Canvas, lattice: Lattice, chosen: np.ndarray) -> None:
    """Lay each node's `chosen` source over the missing pixels, cut against those above and to the left."""
    offsets = canvas.offsets.reshape(canvas.size, -1)
    placed = _stitched(canvas.paint, canvas.missing, offsets, lattice.overlap, lattice.positions, chosen)
    canvas.known |= placed
    canvas.missing &= ~placed


@kernel
def _stitched(
    paint: np.ndarray,
    missing: np.ndarray,
    offsets: np.ndarray,
    overlap: int,
    nodes: np.ndarray,
    chosen: np.ndarray,
) -> np.ndarray:
    placed, size = np.zeros(len(missing), np.bool_), len(offsets)
    errors, turned = np.empty((size, size)), np.empty((size, size))
    for node in range(len(nodes)):
        for row in range(size):
            for column in range(size):
                pixel, source = nodes[node] + offsets[row, column], chosen[node] + offsets[row, column]
                error = 0.0
                for channel in range(paint.shape[1] if placed[pixel] else 0):
                    error += (paint[pixel, channel] - paint[source, channel]) ** 2
                errors[row, column] = turned[column, row] = error
        left, top = cheapest_cut(errors[:, :overlap]), cheapest_cut(turned[:, :overlap])
        for row in range(size):
            for column in range(size):
                pixel, source = nodes[node] + offsets[row, column], chosen[node] + offsets[row, column]
                if missing[pixel] and (not placed[pixel] or (column >= left[row] and row >= top[column])):
                    placed[pixel] = True
                    for channel in range(paint.shape[1]):
                        paint[pixel, channel] = paint[source, channel]
    return placed


@kernel
def cheapest_cut(errors: np.ndarray) -> np.ndarray:
    """The column, in each row, of the connected path from top to bottom with the least sum of `errors`.

    Of equal paths the one nearest the middle wins, so that each patch keeps its centre.
    """
    rows, columns = errors.shape
    sums, previous = np.zeros((rows + 1, columns)), np.zeros((rows, columns), np.int64)
    for row in range(rows):
        for column in range(columns):
            best = column
            for other in range(max(column - 1, 0), min(column + 2, columns)):
                if sums[row, other] < sums[row, best]:
                    best = other
            previous[row, column] = best
            sums[row + 1, column] = sums[row, best] + errors[row, column] + 1e-12 * abs(column - columns // 2)
    cut, column = np.empty(rows, np.int64), int(np.argmin(sums[rows]))
    for row in range(rows - 1, -1, -1):
        cut[row] = column
        column = previous[row, column]
    return cut
