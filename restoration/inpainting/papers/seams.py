"""Joins overlapping patches along the cut where they differ least (thesis 5.3.2.3)."""

import numpy as np

from restoration.inpainting.papers.canvas import Canvas
from restoration.inpainting.papers.lattice import Lattice
from restoration.jit import kernel


def stitch(canvas: Canvas, lattice: Lattice, chosen: np.ndarray) -> None:
    """Lay the source `chosen` for each node over the missing pixels, cut against those above and to the left."""
    offsets, overlap = canvas.offsets.reshape(canvas.size, -1), lattice.overlap
    placed, across = np.zeros_like(canvas.missing), np.arange(canvas.size)
    for position, source in zip(lattice.positions.tolist(), chosen.tolist(), strict=True):
        pixels, patch = position + offsets, canvas.patches(source)
        wanted, taken = canvas.missing[pixels], placed[pixels]
        if taken.any():
            errors = np.square(patch - canvas.patches(position)).sum(axis=2) * taken
            left, top = cheapest_cut(errors[:, :overlap].copy()), cheapest_cut(errors[:overlap].T.copy())
            wanted &= ~taken | ((across >= left[:, None]) & (across[:, None] >= top))
        canvas.paint[pixels[wanted]], placed[pixels[wanted]] = patch[wanted], True
    canvas.known |= placed
    canvas.missing &= ~placed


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
    cut, column = np.empty(rows, np.int64), np.argmin(sums[rows])
    for row in range(rows - 1, -1, -1):
        cut[row] = column
        column = previous[row, column]
    return cut
