"""Weighted ridge regression, cell by cell, of the paint's gradient on those of blurred copies of the cracks.

A *step* is the difference between two neighbouring pixels. Fitting steps, not values, ignores the paint's
own tone; and large steps, such as painted edges, are given less weight.
"""

import cv2
import numpy as np

from restoration.jit import kernel
from restoration.lanes import LANES, load, store

CELL = LANES  # px a side of the squares that share their weights
_BATCH = 16  # cells whose steps fit in the processor's cache
_AROUND = 2.2  # cells: sigma of the Gaussian over which a fit pools its data, beside a hairline
_OUTLIER = 8.0  # times their mean in the cell, beyond which squared steps count for less
_QUIETEST = 4e-5  # floor of that mean, relative to the square of the paint's level


def fit_weights(
    stack: np.ndarray,
    ridge_penalties: np.ndarray,
    known: np.ndarray,
    block: int | None,
    scale: float,
    significance: float,
) -> np.ndarray:
    """Fit the weight of each copy of the cracks, for each cell and channel.

    Parameters
    ----------
    stack : ndarray of float32, (copies + channels, rows, columns)
        The copies, then the planes of paint. The sides are whole cells.
    ridge_penalties : ndarray, (copies,)
        The prior's precision; larger values pull a copy's weight towards 0.
    known : ndarray of bool, (rows, columns)
        The pixels to fit to. The last row and column must be False.
    block, scale
        Which cells share their data; see `pooled`.
    significance : float
        The squared standard errors that a fit must explain. A weaker fit gives weights of 0.

    Returns
    -------
    ndarray of float32, (cell rows, cell columns, copies, channels)
    """
    count = len(ridge_penalties)
    sums = _normal_equations(stack, count, known)
    sums = pooled(sums.reshape(*sums.shape[:2], -1), block, scale)
    weights = np.zeros((*sums.shape[:2], count, len(stack) - count), np.float32)
    _solve(
        sums.reshape(-1, count, len(stack)),
        ridge_penalties,
        significance,
        weights.reshape(-1, *weights.shape[2:]),
    )
    return weights


def pooled(sums: np.ndarray, block: int | None, scale: float) -> np.ndarray:
    """Each cell's `sums` (cell rows, cell columns, n) with its neighbours', or with those of its `block`.

    The neighbours reach `scale` times as far as beside a hairline. A short stretch of a wide crack would have
    the paint's own colours taken for its tint.
    """
    if block is not None:
        for axis, cells in enumerate(sums.shape[:2]):
            blocks = np.add.reduceat(sums, np.arange(0, cells, block // CELL), axis)
            sums = blocks.take(np.arange(cells) * CELL // block, axis)
        return sums
    # Scaled so that the sums still count the independent steps, which lie further apart at a larger scale.
    side = 2 * round(4 * scale) + 1
    bell = cv2.getGaussianKernel(side, _AROUND * scale, cv2.CV_32F) * np.float32(2 * np.sqrt(np.pi) * _AROUND)
    for _ in range(2):
        down = cv2.filter2D(sums.reshape(len(sums), -1), -1, bell, borderType=cv2.BORDER_CONSTANT)
        sums = np.ascontiguousarray(down.reshape(sums.shape).swapaxes(0, 1))
    return sums


def _normal_equations(stack: np.ndarray, count: int, known: np.ndarray) -> np.ndarray:
    """(cell rows, cell columns, copies, copies + channels): each cell's upper triangle and right-hand sides.

    The kernels do not call each other: numba would round such sums differently before and after caching.
    """
    sums = np.zeros((len(known) // CELL, known.shape[1] // CELL, count, len(stack)), np.float32)
    steps = np.zeros((_BATCH, len(stack), 2 * CELL**2), np.float32)
    precision, levels = np.zeros((_BATCH, 2 * CELL**2), np.float32), np.zeros(_BATCH, np.float32)
    for row, cells in enumerate(sums):
        for first in range(0, len(cells), _BATCH):
            batch = cells[first : first + _BATCH]
            _gather(
                stack,
                count,
                known.view(np.uint8),
                row * CELL,
                first * CELL,
                steps,
                precision,
                levels[: len(batch)],
            )
            _weigh(steps, count, levels[: len(batch)], precision)
            _sum_products(steps, precision, batch)
    return sums


@kernel
def _gather(
    stack: np.ndarray, count: int, known: np.ndarray, top: int, left: int,
    steps: np.ndarray, precision: np.ndarray, levels: np.ndarray,
) -> None:  # fmt: skip
    """For a batch of cells in one row, fill in `steps`, `precision` and `levels`.

    These are the horizontal and then the vertical steps, 1 where both ends of a step are known, and the
    brightest sampled paint of each cell.
    """
    rows, columns = known.shape
    levels[:] = 0
    for line in range(2 * CELL):
        y, shift = min(top + line % CELL, rows - 2), 1 if line < CELL else columns
        inside, start, size = np.float32(y == top + line % CELL), y * columns + left, precision.shape[1]
        for cell in range(len(levels)):
            at = start + cell * CELL
            store(precision, cell * size + line * CELL, load(known, at) * load(known, at + shift) * inside)
            levels[cell] = max(levels[cell], abs(stack[count, y, left + cell * CELL + line % CELL]))
        for k in range(len(stack)):
            for cell in range(len(levels)):
                at, to = k * known.size + start + cell * CELL, (cell * len(stack) + k) * size + line * CELL
                store(steps, to, load(stack, at + shift) - load(stack, at))


@kernel
def _weigh(steps: np.ndarray, count: int, levels: np.ndarray, precision: np.ndarray) -> None:
    """Divide `precision` by the variance of each step of the paint, which is larger for an edge."""
    squares, share = np.empty(precision.shape[1], np.float32), np.float32(1 / (steps.shape[1] - count))
    for cell in range(len(levels)):
        total, counted = np.float32(0), np.float32(1e-3)
        squares[:] = 0
        for c in range(count, steps.shape[1]):
            for n in range(len(squares)):
                squares[n] += steps[cell, c, n] * share
        for n in range(len(squares)):
            squares[n] *= squares[n] * precision[cell, n]
            total, counted = total + squares[n], counted + precision[cell, n]
        usual = np.float32(total / counted + _QUIETEST * levels[cell] ** 2 + 1e-12)
        for n in range(len(squares)):
            precision[cell, n] /= usual + squares[n] * np.float32(1 / _OUTLIER)


@kernel
def _sum_products(steps: np.ndarray, precision: np.ndarray, sums: np.ndarray) -> None:
    """Sum the normal equations. Steps are centred, or a slope of the paint would pass for side light."""
    weighted = np.empty(precision.shape[1], np.float32)
    for cell, k in np.ndindex(sums.shape[:2]):
        for way in range(2):
            total, mean, first = np.float32(1e-20), np.float32(0), np.uint64(way * CELL**2)
            for n in range(CELL**2):
                at = first + np.uint64(n)
                total, mean = total + precision[cell, at], mean + precision[cell, at] * steps[cell, k, at]
            mean /= total
            for n in range(CELL**2):
                at = first + np.uint64(n)
                weighted[at] = precision[cell, at] * (steps[cell, k, at] - mean)
        for other in range(k, sums.shape[2]):
            product = np.float32(0)
            for n in range(len(weighted)):
                product += weighted[n] * steps[cell, other, n]
            sums[cell, k, other] = product


@kernel
def _solve(sums: np.ndarray, ridge_penalties: np.ndarray, significance: float, weights: np.ndarray) -> None:
    """Solve each symmetric system by Gaussian elimination, and shrink the weights by their significance."""
    count, total = sums.shape[1:]
    system = np.empty((count, total))
    for n in range(len(sums)):
        trace = explained = 0.0
        for i in range(count):
            trace += sums[n, i, i]
            for j in range(i, total):
                system[i, j] = sums[n, i, j]
        for i in range(count):
            # The term in proportion to the trace keeps the system solvable on paint without any noise.
            system[i, i] += ridge_penalties[i] + 1e-5 * trace
            for below in range(i + 1, count):
                factor = system[i, below] / system[i, i]
                for j in range(below, total):
                    system[below, j] -= factor * system[i, j]
            for c in range(count, total):
                explained += system[i, c] ** 2 / system[i, i] / (total - count)
        if not explained > significance:
            continue
        for i in range(count - 1, -1, -1):
            for c in range(count, total):
                for j in range(i + 1, count):
                    system[i, c] -= system[i, j] * system[j, c]
                system[i, c] /= system[i, i]
                weights[n, i, c - count] = system[i, c] * (1 - significance / explained)
