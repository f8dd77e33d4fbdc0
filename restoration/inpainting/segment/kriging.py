"""Ordinary kriging: the best linear estimate of a hole from the paint on its rim.

Each 4 x 4 block solves one small system. Loops within one system are too short to vectorise, so the
kernels solve a batch of systems side by side, one in each "lane" (the last axis).
"""

from functools import cache

import cv2
import numpy as np

from restoration.inpainting.cells import CELL, aligned_zeros
from restoration.inpainting.segment.covariance import PERIOD
from restoration.jit import inner_kernel, kernel
from restoration.lanes import LANES, load, maximum, root, spread, store

BLOCK = 4  # px
RADIUS = 15  # px within which known pixels are gathered
LEAST_NOISE = 0.003  # of the gradient's variance: the unit of a pixel's noise variance
_IGNORED = 1e8  # noise variance of the stand-ins where a block has too few known pixels
_LEAST_PIVOT = 1e-4  # below any noise variance; reached only through rounding
_ROW = 2 * PERIOD  # a pixel's code is its row times this plus its column, so one subtraction gives a lag
_WRAP = (PERIOD - 1) * _ROW + PERIOD - 1  # the bits of a lag, given PERIOD more columns to borrow from
_SPARE_ROWS = 3  # of a matrix, since up to four rows are worked on together


def krige(
    planes: np.ndarray, wanted: np.ndarray, noise: np.ndarray, cells: np.ndarray, covariances: np.ndarray,
    centres: np.ndarray, sizes: np.ndarray,
) -> None:  # fmt: skip
    """Estimate the `wanted` pixels of `planes` (C, rows, columns) in place. All planes share their weights.

    Parameters
    ----------
    noise : ndarray of uint8, (rows, columns)
        Each pixel's noise variance, in units of LEAST_NOISE. Pixels with 0 are not drawn on.
    cells, covariances : ndarray
        `cells_with(wanted)`, and their `local_covariances`.
    centres, sizes : ndarray of int, (n, 2) and (n,)
        The `block_centres`, and how many of the nearest pixels each draws on: one of a few even numbers.
        A block that finds none stays as it is.
    """
    noise = cv2.copyMakeBorder(noise, *(RADIUS,) * 4, cv2.BORDER_CONSTANT)
    numbers = (np.cumsum(cells) - 1).reshape(cells.shape)[centres[:, 0] // CELL, centres[:, 1] // CELL]
    starts = numbers // 2 * PERIOD * _ROW + numbers % 2 * PERIOD
    for size in np.flatnonzero(np.bincount(sizes)).tolist():
        chosen = np.flatnonzero(sizes == size)
        chosen = np.pad(chosen, (0, -len(chosen) % LANES), "edge")  # spare lanes repeat the last system
        _krige_blocks(planes, wanted, noise, covariances, starts[chosen], centres[chosen], _offsets(), size)


@cache
def _offsets() -> np.ndarray:
    """(n, 2): the rows and columns of a disc of RADIUS px, the nearest first."""
    offsets = np.mgrid[-RADIUS : RADIUS + 1, -RADIUS : RADIUS + 1].reshape(2, -1).T
    distances = np.hypot(*offsets.T)
    return offsets[np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= RADIUS)]]


@kernel
def block_centres(wanted: np.ndarray) -> np.ndarray:
    """(n, 2): for each block with wanted pixels, their mean row and column, which lie in the block."""
    rows, columns = wanted.shape
    centres, n = np.empty(((rows // BLOCK + 1) * (columns // BLOCK + 1), 2), np.int64), 0
    counts, downs = np.empty(columns + BLOCK, np.uint8), np.empty(columns + BLOCK, np.uint8)
    for top in range(0, rows, BLOCK):
        counts[:], downs[:] = 0, 0
        for i in range(min(BLOCK, rows - top)):
            for x in range(columns):
                counts[x] += wanted[top + i, x]
                downs[x] += i * wanted[top + i, x]
        for left in range(0, columns, BLOCK):
            count = down = across = 0
            for j in range(BLOCK):
                at = np.uint64(left + j)
                count, down, across = count + counts[at], down + downs[at], across + j * counts[at]
            if count:
                centres[n, 0], centres[n, 1] = top + round(down / count), left + round(across / count)
                n += 1
    return centres[:n]


@kernel
def _krige_blocks(
    planes: np.ndarray, wanted: np.ndarray, noise: np.ndarray, covariances: np.ndarray,
    starts: np.ndarray, centres: np.ndarray, offsets: np.ndarray, size: int,
) -> None:  # fmt: skip
    """Krige whole batches of blocks, each with the covariance at its place in `starts`."""
    channels, tables = len(planes), covariances.reshape(-1)
    steps = offsets[:, 0] * noise.shape[1] + offsets[:, 1]
    codes, nearest = np.empty((LANES, size), np.int32), np.zeros(size, np.uint64)
    matrix = aligned_zeros(size + channels + 1 + _SPARE_ROWS, size * LANES)
    variances, levels = aligned_zeros(size, LANES), aligned_zeros(channels, LANES)
    between, estimates = aligned_zeros(BLOCK**2, size * LANES), aligned_zeros(BLOCK**2 * channels, LANES)
    for first in range(0, len(centres), LANES):
        batch, own = centres[first : first + LANES], starts[first : first + LANES]
        _gather(planes, noise.reshape(-1), batch, offsets, steps, nearest, codes, variances, levels, matrix)
        _write_covariances(tables, own, codes, wanted, batch, matrix, between)
        for i in range(size):
            at = (i * size + i) * LANES
            store(matrix, at, load(matrix, at) + load(variances, i * LANES))
        _factorise(matrix, size, channels + 1)
        _substitute(matrix, size, channels + 1)
        _subtract_means(matrix, size, levels)
        for pixel in range(BLOCK**2):  # the dual form: the mean, plus the covariances times their weights
            start = pixel * size * LANES
            for c in range(channels):
                even, odd, weights = spread(0), spread(0), (size + c) * size * LANES
                for at in range(0, size * LANES, 2 * LANES):
                    even = even + load(between, start + at) * load(matrix, weights + at)
                    odd = odd + load(between, start + at + LANES) * load(matrix, weights + at + LANES)
                store(estimates, (pixel * channels + c) * LANES, load(levels, c * LANES) + (even + odd))
        _scatter(planes, wanted, batch, variances, estimates)


@inner_kernel
def _gather(
    planes: np.ndarray, noise: np.ndarray, centres: np.ndarray, offsets: np.ndarray, steps: np.ndarray,
    nearest: np.ndarray, codes: np.ndarray, variances: np.ndarray, levels: np.ndarray, matrix: np.ndarray,
) -> None:  # fmt: skip
    """Fill in the `codes` and `variances` of the known pixels nearest each centre, and the right-hand sides.

    Those are the rows below the square of `matrix`: each plane's values, then ones. Values are relative to
    `levels`, the nearest pixel's, so that float32 keeps 16-bit precision and flat paint stays flat.
    """
    size, channels = len(variances), len(planes)
    for lane in range(LANES):
        y, x, count = centres[lane, 0], centres[lane, 1], 0
        centre = (y + RADIUS) * (planes.shape[2] + 2 * RADIUS) + x + RADIUS
        for k in range(len(steps)):
            nearest[np.uint64(count)] = k
            count += noise[np.uint64(centre + steps[k])] > 0
            if count == size:
                break
        for i in range(size):
            n, at = nearest[i] if i < count else np.uint64(0), np.uint64(i * LANES + lane)
            codes[lane, i] = (y % BLOCK + offsets[n, 0]) * _ROW + x % BLOCK + offsets[n, 1]
            variances[i, lane] = LEAST_NOISE * noise[np.uint64(centre + steps[n])] if i < count else _IGNORED
            row, column = np.uint64(y + offsets[n, 0]), np.uint64(x + offsets[n, 1])
            for c in range(channels):
                if i == 0:
                    levels[c, lane] = planes[c, row, column]
                matrix[np.uint64(size + c), at] = planes[c, row, column] - levels[c, lane] if i < count else 0
    for i in range(size):
        store(matrix, ((size + channels) * size + i) * LANES, spread(1))


@inner_kernel
def _write_covariances(
    tables: np.ndarray, starts: np.ndarray, codes: np.ndarray, wanted: np.ndarray, centres: np.ndarray,
    matrix: np.ndarray, between: np.ndarray,
) -> None:  # fmt: skip
    """Those among the known pixels go below the diagonal of `matrix`; those with wanted ones to `between`."""
    size = codes.shape[1]
    for i in range(size):
        for one in range(0, LANES, 2):  # neighbouring stores are twice as quick
            other, code, other_code = one + 1, codes[one, i] + PERIOD, codes[one + 1, i] + PERIOD
            start, other_start = starts[one], starts[other]
            for j in range(i + 1):
                first = tables[np.uint64(start + ((code - codes[one, j]) & _WRAP))]
                second = tables[np.uint64(other_start + ((other_code - codes[other, j]) & _WRAP))]
                matrix[i, np.uint64(j * LANES + one)], matrix[i, np.uint64(j * LANES + other)] = first, second
    for i, k in np.ndindex(BLOCK, BLOCK):
        for lane in range(LANES):
            y, x = centres[lane, 0] // BLOCK * BLOCK + i, centres[lane, 1] // BLOCK * BLOCK + k
            if y < wanted.shape[0] and x < wanted.shape[1] and wanted[y, x]:
                start, code = starts[lane], i * _ROW + k + PERIOD
                for j in range(size):
                    covariance = tables[np.uint64(start + ((code - codes[lane, j]) & _WRAP))]
                    between[np.uint64(i * BLOCK + k), np.uint64(j * LANES + lane)] = covariance


@inner_kernel
def _factorise(matrix: np.ndarray, size: int, rows: int) -> None:
    """Cholesky's method in place, with forward substitution in the `rows` below the square.

    The diagonal ends up as its reciprocal. Two columns and three rows go together.
    """
    line = size * LANES
    for j in range(0, size, 2):
        pivots, column = j * line, j * LANES
        first = second = link = spread(0)
        for start in range(pivots, (size + rows) * line, 3 * line):
            at = start + column
            a, b = load(matrix, at), load(matrix, at + LANES)
            c, d = load(matrix, at + line), load(matrix, at + line + LANES)
            e, f = load(matrix, at + 2 * line), load(matrix, at + 2 * line + LANES)
            for k in range(0, column, LANES):
                upper, lower = load(matrix, pivots + k), load(matrix, pivots + line + k)
                factor = load(matrix, start + k)
                a, b = a - factor * upper, b - factor * lower
                factor = load(matrix, start + line + k)
                c, d = c - factor * upper, d - factor * lower
                factor = load(matrix, start + 2 * line + k)
                e, f = e - factor * upper, f - factor * lower
            if start == pivots:
                first = 1 / root(maximum(a, _LEAST_PIVOT))
                link = c * first
                second = 1 / root(maximum(d - link * link, _LEAST_PIVOT))
            for k, (left, right) in enumerate(((a, b), (c, d), (e, f))):
                store(matrix, at + k * line, left * first)
                store(matrix, at + k * line + LANES, (right - left * first * link) * second)
        store(matrix, pivots + column, first)
        store(matrix, pivots + column + LANES, spread(0))
        store(matrix, pivots + line + column + LANES, second)


@inner_kernel
def _substitute(matrix: np.ndarray, size: int, rows: int) -> None:
    """Back substitution: the `rows` below the square end up multiplied by the square's inverse."""
    line = size * LANES
    for start in range(size * line, (size + rows) * line, 4 * line):
        for i in range(size - 1, -1, -1):
            at = start + i * LANES
            a, b = load(matrix, at), load(matrix, at + line)
            c, d = load(matrix, at + 2 * line), load(matrix, at + 3 * line)
            for j in range(size - 1, i, -1):
                factor, solved = load(matrix, j * line + i * LANES), start + j * LANES
                a, b = a - factor * load(matrix, solved), b - factor * load(matrix, solved + line)
                c, d = (
                    c - factor * load(matrix, solved + 2 * line),
                    d - factor * load(matrix, solved + 3 * line),
                )
            for k, total in enumerate((a, b, c, d)):
                store(matrix, at + k * line, total * load(matrix, i * line + i * LANES))


@inner_kernel
def _subtract_means(matrix: np.ndarray, size: int, levels: np.ndarray) -> None:
    """Add each plane's local mean to its `levels`, and turn its solved row into the weights of the rest."""
    line = size * LANES
    ones = (size + len(levels)) * line
    for c in range(len(levels)):
        values, total, count = (size + c) * line, spread(0), spread(0)
        for at in range(0, line, LANES):
            total, count = total + load(matrix, values + at), count + load(matrix, ones + at)
        mean = total / count
        for at in range(0, line, LANES):
            store(matrix, values + at, load(matrix, values + at) - mean * load(matrix, ones + at))
        store(levels, c * LANES, load(levels, c * LANES) + mean)


@inner_kernel
def _scatter(
    planes: np.ndarray, wanted: np.ndarray, centres: np.ndarray, variances: np.ndarray, estimates: np.ndarray
) -> None:
    for lane in range(LANES):
        if variances[0, lane] >= _IGNORED:
            continue
        top, left = centres[lane, 0] // BLOCK * BLOCK, centres[lane, 1] // BLOCK * BLOCK
        for c in range(len(planes)):
            for i in range(min(BLOCK, wanted.shape[0] - top)):
                for j in range(min(BLOCK, wanted.shape[1] - left)):
                    y, x = np.uint64(top + i), np.uint64(left + j)
                    estimate, before = estimates[(i * BLOCK + j) * len(planes) + c, lane], planes[c, y, x]
                    planes[c, y, x] = estimate if wanted[y, x] else before
