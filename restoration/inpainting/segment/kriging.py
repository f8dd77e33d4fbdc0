"""Ordinary kriging: the best linear estimate of a hole from the paint on its rim.

Each 4 x 4 block solves one small system. Loops within one system are too short to vectorise, so the
kernels solve a batch of systems side by side, one in each "lane" (the last axis).
"""

import numpy as np

from restoration.inpainting.segment.covariance import CELL, PERIOD
from restoration.jit import kernel
from restoration.lanes import LANES, load, maximum, spread, store

BLOCK = 4  # px
RADIUS = 15  # px within which known pixels are gathered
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
        _krige_blocks(planes, wanted, noise, tables, cells[chosen], blocks[chosen], offsets, size)


@kernel
def _krige_blocks(
    planes: np.ndarray, wanted: np.ndarray, noise: np.ndarray, tables: np.ndarray,
    cells: np.ndarray, blocks: np.ndarray, offsets: np.ndarray, size: int,
) -> None:  # fmt: skip
    places = np.zeros((LANES, 2, size), np.int32)
    matrix = np.zeros((size + len(planes) + 4, size, LANES), np.float32)
    for start in range(0, len(cells), LANES):
        batch, centres = cells[start : start + LANES], blocks[start : start + LANES]
        found = _gather(noise, centres, offsets, places)
        _write_systems(planes, noise, tables, batch, places, found, matrix)
        _solve(matrix, len(planes) + 1)
        _predict(planes, wanted, tables, batch, places, found, centres, matrix)


@kernel
def _blocks(wanted: np.ndarray) -> np.ndarray:
    """(n, 2): for each block with wanted pixels, their mean row and column, which lie in the block."""
    rows, columns = wanted.shape
    centres, n = np.empty(((rows // BLOCK + 1) * (columns // BLOCK + 1), 2), np.int64), 0
    for top in range(0, rows, BLOCK):
        for left in range(0, columns, BLOCK):
            count = down = across = 0
            for y in range(top, min(top + BLOCK, rows)):
                for x in range(left, min(left + BLOCK, columns)):
                    count, down, across = (
                        count + wanted[y, x],
                        down + y * wanted[y, x],
                        across + x * wanted[y, x],
                    )
            if count:
                centres[n, 0], centres[n, 1], n = round(down / count), round(across / count), n + 1
    return centres[:n]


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
    size, channels = matrix.shape[1], len(planes)
    for lane in range(LANES):
        source = min(lane, len(cells) - 1)  # spare lanes repeat the last system
        cell, ys, xs = np.uint64(cells[source]), places[source, 0], places[source, 1]
        for i in range(size):
            y, x = ys[i], xs[i]
            for j in range(i + 1):
                matrix[i, j, lane] = tables[cell, _lag(y - ys[j], x - xs[j])]
            matrix[i, i, lane] += noise[y + RADIUS, x + RADIUS] if i < found[source] else _IGNORED
            for c in range(channels):
                # Relative to the nearest, so that float32 keeps 16-bit precision and flat paint stays flat.
                relative = planes[c, y, x] - planes[c, ys[0], xs[0]]
                matrix[size + c, i, lane] = relative if i < found[source] else 0
            matrix[size + channels, i, lane] = 1


@kernel
def _solve(matrix: np.ndarray, rows: int) -> None:
    """Cholesky's method in place: each of the `rows` below the square is multiplied by the square's inverse.

    The diagonal ends up as its reciprocal. Four rows go together, so `matrix` has three to spare.
    """
    size = matrix.shape[1]
    line = size * LANES
    for j in range(size):
        for i in range(j, size + rows, 4):
            at = i * line + j * LANES
            a, b = load(matrix, at), load(matrix, at + line)
            c, d = load(matrix, at + 2 * line), load(matrix, at + 3 * line)
            for k in range(j):
                pivot, start = load(matrix, j * line + k * LANES), i * line + k * LANES
                a, b = a - pivot * load(matrix, start), b - pivot * load(matrix, start + line)
                c, d = c - pivot * load(matrix, start + 2 * line), d - pivot * load(matrix, start + 3 * line)
            if i == j:
                store(matrix, at, maximum(a, _LEAST_PIVOT))
                for lane in range(LANES):
                    matrix[j, j, lane] = np.float32(1) / np.sqrt(matrix[j, j, lane])
                a = spread(1)
            inverse = load(matrix, j * line + j * LANES)
            for k, total in enumerate((a, b, c, d)):
                store(matrix, at + k * line, total * inverse)
    for row in range(size, size + rows):
        for i in range(size - 1, -1, -1):
            solved = load(matrix, row * line + i * LANES) * load(matrix, i * line + i * LANES)
            store(matrix, row * line + i * LANES, solved)
            for j in range(i):
                at = row * line + j * LANES
                store(matrix, at, load(matrix, at) - solved * load(matrix, i * line + j * LANES))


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
                total, ones = total + matrix[size + c, j, lane], ones + matrix[size + channels, j, lane]
            for j in range(size):
                weights[c, j] = matrix[size + c, j, lane] - total / ones * matrix[size + channels, j, lane]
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
