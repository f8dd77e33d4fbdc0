"""Least squares, cell by cell: the weights with which copies of the cracks explain the paint's steps."""

import cv2
import numpy as np

from restoration.jit import kernel
from restoration.lanes import LANES, load, store

CELL = LANES  # px that share their weights
_AROUND = 1.6  # cells over which a fit extends
_DOUBT = 1.0  # the prior on the weights: each is within about 1 / sqrt(this) of 0
_OUTLIER = 8.0  # times their mean in the cell, beyond which squared steps count for less
_QUIETEST = 4e-5  # that mean at least, over the square of the paint's level


def fit_weights(
    stack: np.ndarray, count: int, known: np.ndarray, block: int | None, chance: float
) -> np.ndarray:
    """(cell rows, cell columns, `count`, C), for a `stack` of `count` copies and then C planes of paint.

    The sides are whole cells, and the last row and column are not `known`. A fit that explains no more than
    `chance`, in squared standard errors, is dropped.
    """
    sums = np.zeros((len(known) // CELL, known.shape[1] // CELL, count, len(stack)), np.float32)
    _sum_products(stack, known.view(np.uint8), sums)
    sums = pooled(sums.reshape(*sums.shape[:2], -1), block)
    weights = np.zeros((*sums.shape[:2], count, len(stack) - count), np.float32)
    _solve(sums.reshape(-1, count, len(stack)), chance, weights.reshape(-1, *weights.shape[2:]))
    return weights


def pooled(sums: np.ndarray, block: int | None) -> np.ndarray:
    """Each cell's `sums` (cell rows, cell columns, n) with its neighbours', or with those of its `block`."""
    if block is not None:
        for axis, cells in enumerate(sums.shape[:2]):
            blocks = np.add.reduceat(sums, np.arange(0, cells, block // CELL), axis)
            sums = blocks.take(np.arange(cells) * CELL // block, axis)
        return sums
    # Scaled so that the sums still count the independent steps.
    bell = cv2.getGaussianKernel(9, _AROUND, cv2.CV_32F) * np.float32(2 * np.sqrt(np.pi) * _AROUND)
    for _ in range(2):
        down = cv2.filter2D(sums.reshape(len(sums), -1), -1, bell, borderType=cv2.BORDER_CONSTANT)
        sums = np.ascontiguousarray(down.reshape(sums.shape).swapaxes(0, 1))
    return sums


@kernel
def _sum_products(stack: np.ndarray, known: np.ndarray, sums: np.ndarray) -> None:
    """For each cell, the upper triangle of the normal equations, with their right sides."""
    count, total = sums.shape[2:]
    rows, columns = known.shape
    steps, trust = np.zeros((total, 2 * CELL**2), np.float32), np.zeros(2 * CELL**2, np.float32)
    scratch = np.empty_like(trust)
    for row, column in np.ndindex(sums.shape[:2]):
        # Each known pixel's step to the right and down.
        for line in range(2 * CELL):
            y = min(row * CELL + line % CELL, rows - 2)
            at, shift = y * columns + column * CELL, 1 if line < CELL else columns
            inside = np.float32(y == row * CELL + line % CELL)
            store(trust, line * CELL, load(known, at) * load(known, at + shift) * inside)
            for k in range(total):
                start = k * known.size + at
                store(steps, k * len(trust) + line * CELL, load(stack, start + shift) - load(stack, start))
        level = np.float32(0)
        for y in range(row * CELL, (row + 1) * CELL, 2):
            for x in range(column * CELL, (column + 1) * CELL, 2):
                level = max(level, abs(stack[count, y, x]))
        _weigh(steps, count, level, trust, scratch)
        _centre(steps, count, trust)
        for k in range(count):
            for n in range(len(trust)):
                scratch[n] = trust[n] * steps[k, n]
            for other in range(k, total):
                product = np.float32(0)
                for n in range(len(trust)):
                    product += scratch[n] * steps[other, n]
                sums[row, column, k, other] = product


@kernel
def _weigh(steps: np.ndarray, count: int, level: np.float32, trust: np.ndarray, squares: np.ndarray) -> None:
    """Divide `trust` by the variance of each step of the paint, which is larger for an edge."""
    share, total, counted = np.float32(1 / (len(steps) - count)), np.float32(0), np.float32(0)
    squares[:] = 0
    for c in range(count, len(steps)):
        for n in range(len(trust)):
            squares[n] += steps[c, n] * share
    for n in range(len(trust)):
        squares[n] *= squares[n] * trust[n]
        total, counted = total + squares[n], counted + trust[n]
    usual = np.float32(total / np.maximum(counted, 1) + _QUIETEST * level * level + 1e-12)
    for n in range(len(trust)):
        trust[n] /= usual + squares[n] * np.float32(1 / _OUTLIER)


@kernel
def _centre(steps: np.ndarray, count: int, trust: np.ndarray) -> None:
    """Take each way's mean step off the copies, or a slope of the paint would pass for side light."""
    for way in range(2):
        weights = trust[way * CELL**2 : (way + 1) * CELL**2]
        total = np.float32(1e-20)
        for n in range(CELL**2):
            total += weights[n]
        for k in range(count):
            values, mean = steps[k, way * CELL**2 : (way + 1) * CELL**2], np.float32(0)
            for n in range(CELL**2):
                mean += weights[n] * values[n]
            for n in range(CELL**2):
                values[n] -= mean / total


@kernel
def _solve(sums: np.ndarray, chance: float, weights: np.ndarray) -> None:
    """Gauss's elimination of each symmetric system, which also tells how much it explains."""
    count, total = sums.shape[1:]
    system = np.empty((count, total))
    for n in range(len(sums)):
        trace = explained = 0.0
        for i in range(count):
            trace += sums[n, i, i]
            for j in range(i, total):
                system[i, j] = sums[n, i, j]
        for i in range(count):
            # The part in proportion keeps the system solvable on paint without any noise.
            system[i, i] += _DOUBT + 1e-5 * trace
            for below in range(i + 1, count):
                factor = system[i, below] / system[i, i]
                for j in range(below, total):
                    system[below, j] -= factor * system[i, j]
            for c in range(count, total):
                explained += system[i, c] ** 2 / system[i, i] / (total - count)
        if not explained > chance:
            continue
        for i in range(count - 1, -1, -1):
            for c in range(count, total):
                for j in range(i + 1, count):
                    system[i, c] -= system[i, j] * system[j, c]
                system[i, c] /= system[i, i]
                weights[n, i, c - count] = system[i, c] * (1 - chance / explained)
