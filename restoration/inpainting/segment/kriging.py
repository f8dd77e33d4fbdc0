"""Ordinary kriging: the best linear estimate of a hole from the paint on its rim.

Each 4 x 4 block solves one small system. Loops within one system are too short to vectorise, so the
kernels solve a batch of systems side by side, one in each "lane" (the last axis).
"""

import numpy as np

from restoration.inpainting.segment.covariance import CELL, PERIOD
from restoration.jit import kernel

BLOCK = 4  # px
RADIUS = 15  # px within which known pixels are gathered
_LANES = 64
_IGNORED = 1e8  # noise variance of the stand-ins where a block has too few known pixels
_LEAST_PIVOT = 1e-4  # below any noise variance; reached only through rounding


def krige(
    planes: np.ndarray, wanted: np.ndarray, noise: np.ndarray, covariances: np.ndarray, neighbours: np.ndarray
) -> None:
    """Estimate the `wanted` pixels of `planes` (C, rows, columns) in place.

    Each block draws on the nearest pixels whose `noise` variance is above 0, as many as `neighbours` (a map
    with few distinct values) says at its centre; a block that finds none stays as it is. All planes share
    the weights that `covariances` (see `local_covariances`) give.
    """
    offsets = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1].reshape(2, -1).T
    distances = np.hypot(*offsets.T)
    offsets = offsets[np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= RADIUS)]]
    noise, blocks = np.pad(noise, RADIUS), _blocks(wanted)
    tables = covariances.reshape(-1, PERIOD * PERIOD)
    cells = blocks[:, 0] // CELL * covariances.shape[1] + blocks[:, 1] // CELL
    sizes = neighbours[blocks[:, 0], blocks[:, 1]]
    order = np.argsort(cells, kind="stable")
    for size in np.unique(sizes).tolist():
        chosen = order[sizes[order] == size]
        places = np.zeros((_LANES, 2, size), np.int32)
        matrix = np.zeros((size + len(planes) + 1, size, _LANES), np.float32)
        for start in range(0, len(chosen), _LANES):
            batch = chosen[start : start + _LANES]
            found = _gather(noise, blocks[batch], offsets, places)
            _write_systems(planes, noise, tables, cells[batch], places, found, matrix)
            _solve(matrix)
            _predict(planes, wanted, tables, cells[batch], places, found, blocks[batch], matrix)


def _blocks(wanted: np.ndarray) -> np.ndarray:
    """(n, 2): for each block with wanted pixels, their mean row and column, which lie in the block."""
    ys, xs = np.nonzero(wanted)
    block = ys // BLOCK * (wanted.shape[1] // BLOCK + 1) + xs // BLOCK
    counts = np.bincount(block)
    totals = np.stack([np.bincount(block, ys), np.bincount(block, xs)], axis=1)
    return np.rint(totals[counts > 0] / counts[counts > 0, None]).astype(np.int64)


@kernel
def _lag(dy: int, dx: int) -> np.uint64:
    return np.uint64((dy & (PERIOD - 1)) * PERIOD + (dx & (PERIOD - 1)))


@kernel
def _gather(noise: np.ndarray, centres: np.ndarray, offsets: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Write the rows and columns of the known pixels nearest each centre to `places`; return how many."""
    found = np.zeros(len(centres), np.int64)
    for lane in range(len(centres)):
        count = 0
        for k in range(len(offsets)):
            y, x = centres[lane, 0] + offsets[k, 0], centres[lane, 1] + offsets[k, 1]
            places[lane, 0, np.uint64(count)], places[lane, 1, np.uint64(count)] = y, x
            count += noise[np.uint64(y + RADIUS), np.uint64(x + RADIUS)] > 0
            if count == places.shape[2]:
                break
        for k in range(count, places.shape[2]):
            places[lane, 0, k], places[lane, 1, k] = centres[lane, 0], centres[lane, 1]
        found[lane] = count
    return found


@kernel
def _write_systems(
    planes: np.ndarray,
    noise: np.ndarray,
    tables: np.ndarray,
    cells: np.ndarray,
    places: np.ndarray,
    found: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """The lower triangle of the covariance matrix, then as further rows each plane's values, then ones."""
    size = matrix.shape[1]
    for i in range(size):
        for lane in range(len(cells)):
            cell, y, x = np.uint64(cells[lane]), places[lane, 0, i], places[lane, 1, i]
            for j in range(i + 1):
                matrix[i, j, lane] = tables[cell, _lag(y - places[lane, 0, j], x - places[lane, 1, j])]
            matrix[i, i, lane] += noise[y + RADIUS, x + RADIUS] if i < found[lane] else _IGNORED
            for c in range(len(planes)):
                # Relative to the nearest, so that float32 keeps 16-bit precision and flat paint stays flat.
                relative = planes[c, y, x] - planes[c, places[lane, 0, 0], places[lane, 1, 0]]
                matrix[size + c, i, lane] = relative if i < found[lane] else 0
            matrix[-1, i, lane] = 1
    for i in range(len(matrix)):
        for lane in range(len(cells), _LANES):
            for j in range(size):
                matrix[i, j, lane] = i == j


@kernel
def _solve(matrix: np.ndarray) -> None:
    """Cholesky's method in place: each row below the square ends up multiplied by the square's inverse."""
    size = matrix.shape[1]
    total, inverse = np.empty(_LANES, np.float32), np.empty((size, _LANES), np.float32)
    for i in range(len(matrix)):
        for j in range(min(i + 1, size)):
            for lane in range(_LANES):
                total[lane] = matrix[i, j, lane]
            for quad in range(j // 4):
                k = np.uint64(4 * quad)
                l, m, n = k + np.uint64(1), k + np.uint64(2), k + np.uint64(3)  # noqa: E741
                for lane in range(_LANES):
                    total[lane] -= (
                        matrix[i, k, lane] * matrix[j, k, lane]
                        + matrix[i, l, lane] * matrix[j, l, lane]
                        + matrix[i, m, lane] * matrix[j, m, lane]
                        + matrix[i, n, lane] * matrix[j, n, lane]
                    )
            for rest in range(j - j % 4, j):
                for lane in range(_LANES):
                    total[lane] -= matrix[i, np.uint64(rest), lane] * matrix[j, np.uint64(rest), lane]
            if i == j:
                for lane in range(_LANES):
                    inverse[j, lane] = np.float32(1) / np.sqrt(max(total[lane], np.float32(_LEAST_PIVOT)))
            for lane in range(_LANES):
                matrix[i, j, lane] = total[lane] * inverse[j, lane]
    for row in range(size, len(matrix)):
        for back in range(size):
            i = size - 1 - back
            for lane in range(_LANES):
                total[lane] = matrix[row, np.uint64(i), lane] * inverse[np.uint64(i), lane]
                matrix[row, np.uint64(i), lane] = total[lane]
            for j in range(i):
                for lane in range(_LANES):
                    matrix[row, j, lane] -= matrix[np.uint64(i), j, lane] * total[lane]


@kernel
def _predict(
    planes: np.ndarray,
    wanted: np.ndarray,
    tables: np.ndarray,
    cells: np.ndarray,
    places: np.ndarray,
    found: np.ndarray,
    centres: np.ndarray,
    matrix: np.ndarray,
) -> None:
    """The dual form: the local mean, plus the covariances to the known pixels times their weights."""
    channels, size = len(planes), matrix.shape[1]
    weights, means = np.empty((channels, size), np.float32), np.empty(channels, np.float32)
    row = np.empty(size, np.float32)
    for lane in range(len(cells)):
        if found[lane] == 0:
            continue
        for c in range(channels):
            total, ones = np.float32(0), np.float32(0)
            for j in range(size):
                total, ones = total + matrix[size + c, j, lane], ones + matrix[-1, j, lane]
            for j in range(size):
                weights[c, j] = matrix[size + c, j, lane] - total / ones * matrix[-1, j, lane]
            means[c] = total / ones + planes[c, places[lane, 0, 0], places[lane, 1, 0]]
        cell = np.uint64(cells[lane])
        top, left = centres[lane, 0] // BLOCK * BLOCK, centres[lane, 1] // BLOCK * BLOCK
        for y in range(top, min(top + BLOCK, wanted.shape[0])):
            for x in range(left, min(left + BLOCK, wanted.shape[1])):
                if wanted[y, x]:
                    for j in range(size):
                        row[j] = tables[cell, _lag(y - places[lane, 0, j], x - places[lane, 1, j])]
                    for c in range(channels):
                        total = np.float32(0)
                        for j in range(size):
                            total += weights[c, j] * row[j]
                        planes[c, y, x] = means[c] + total
