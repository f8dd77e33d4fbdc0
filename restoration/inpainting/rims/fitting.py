"""Weighted ridge regression, cell by cell, of the paint's gradient on those of blurred copies of the cracks.

A *step* is the difference between two neighbouring pixels. Fitting steps, not values, ignores the paint's
own tone; and large steps, such as painted edges, are given less weight.
"""

import cv2
import numpy as np

from restoration.inpainting.cells import CELL, aligned_zeros, cut
from restoration.inpainting.rims.copies import Copies, blur_run, room_for
from restoration.jit import inner_kernel, kernel
from restoration.lanes import LANES, load, spread, store, summed

_STEPS = 2 * CELL**2  # of a cell: the horizontal ones, then the vertical ones
_AROUND = 2.2  # cells: sigma of the Gaussian over which a fit pools its data, beside a hairline
_OUTLIER = 8.0  # times their mean in the cell, beyond which squared steps count for less
_QUIETEST = 4e-5  # floor of that mean, relative to the square of the paint's level


def fit_weights(
    copies: Copies,
    planes: np.ndarray,
    ridge_penalties: np.ndarray,
    known: np.ndarray,
    block: int | None,
    scale: float,
    significance: float,
) -> np.ndarray:
    """Fit the weight of each copy of the cracks, for each cell and channel.

    Parameters
    ----------
    copies : Copies
        Only the cells of their runs get weights.
    planes : ndarray of float32, (channels, rows, columns)
        The paint.
    ridge_penalties : ndarray, (copies,)
        The prior's precision; larger values pull a copy's weight towards 0.
    known : ndarray of bool, (rows, columns)
        The pixels to fit to.
    block, scale
        Which cells share their data; see `pooled`.
    significance : float
        The squared standard errors that a fit must explain. A weaker fit gives weights of 0.

    Returns
    -------
    ndarray of float32, (cell rows, cell columns, copies, channels)
    """
    count, (rows, columns) = len(ridge_penalties), (-(-side // CELL) for side in known.shape)
    known = np.pad(known, [(0, -side % CELL + 1) for side in known.shape]).view(np.uint8)
    sums = np.zeros((rows, columns, count, count + len(planes)), np.float32)
    _normal_equations(copies, planes, known, sums)
    sums = pooled(sums.reshape(rows, columns, -1), block, scale).reshape(sums.shape)
    weights = np.zeros((rows, columns, count, len(planes)), np.float32)
    _solve(sums, copies.runs, ridge_penalties, significance, weights)
    return weights


def pooled(sums: np.ndarray, block: int | None, scale: float) -> np.ndarray:
    """Each cell's `sums` (cell rows, cell columns, n) with its neighbours', or with those of its `block`.

    The neighbours reach `scale` times as far as beside a hairline. A short stretch of a wide crack would have
    the paint's own colours taken for its tint.
    """
    if block is not None:
        side, (rows, columns, _) = block // CELL, sums.shape
        padded = np.pad(sums, ((0, -rows % side), (0, -columns % side), (0, 0)))
        blocks = padded.reshape(-1, side, padded.shape[1] // side, side, sums.shape[2]).sum(1).sum(2)
        return blocks.take(np.arange(columns) // side, 1).take(np.arange(rows) // side, 0)
    # Scaled so that the sums still count the independent steps, which lie further apart at a larger scale.
    side = 2 * round(4 * scale) + 1
    bell = cv2.getGaussianKernel(side, _AROUND * scale, cv2.CV_32F) * np.float32(2 * np.sqrt(np.pi) * _AROUND)
    for _ in range(2):
        down = cv2.filter2D(sums.reshape(len(sums), -1), -1, bell, borderType=cv2.BORDER_CONSTANT)
        sums = np.ascontiguousarray(down.reshape(sums.shape).swapaxes(0, 1))
    return sums


@kernel
def _normal_equations(copies: Copies, planes: np.ndarray, known: np.ndarray, sums: np.ndarray) -> None:
    """Write each cell's upper triangle and right-hand sides into `sums`.

    `known` has one row and one column more than the cells.
    """
    count, total = sums.shape[2:]
    room, window = room_for(copies), aligned_zeros(CELL + 1, 2 * CELL)
    steps = aligned_zeros(total + 3, _STEPS)  # four go together, so three are spare
    precision, scratch = aligned_zeros(1, _STEPS), aligned_zeros(1, _STEPS)
    for run, (row, first, cells) in enumerate(copies.runs):
        corner, width = blur_run(copies, run, room)
        for column in range(first, first + cells):
            for k in range(count):
                _write_steps(room, k * room.shape[1] + corner + (column - first) * CELL, width, steps, k)
            for c in range(len(planes) - 1, -1, -1):
                cut(planes[c], row * CELL, column * CELL, window)
                _write_steps(window, np.intp(0), window.shape[1], steps, count + c)
            level = np.float32(0)  # of the brightest sampled paint
            for i in range(CELL):
                level = max(level, abs(window[i, i]))
                at = (row * CELL + i) * known.shape[1] + column * CELL
                store(precision, i * CELL, load(known, at) * load(known, at + 1))
                store(precision, (CELL + i) * CELL, load(known, at) * load(known, at + known.shape[1]))
            _weigh(steps, count, total, level, precision, scratch)
            _sum_products(steps, precision, scratch, sums[row, column])


@inner_kernel
def _write_steps(values: np.ndarray, corner: int | np.intp, width: int, steps: np.ndarray, k: int) -> None:
    """Write into row `k` the steps of the cell at the place `corner` of `values`, whose rows are so wide."""
    for i in range(CELL):
        at, to = corner + i * width, k * _STEPS + i * CELL
        here = load(values, at)
        store(steps, to, load(values, at + 1) - here)
        store(steps, to + CELL**2, load(values, at + width) - here)


@inner_kernel
def _weigh(
    steps: np.ndarray, first: int, end: int, level: np.float32, precision: np.ndarray, squares: np.ndarray
) -> None:
    """Divide `precision` by the variance of the paint's steps, rows `first` to `end`: more for an edge."""
    total = counted = spread(0)
    for n in range(0, _STEPS, LANES):
        grey = spread(0)
        for c in range(first, end):
            grey = grey + load(steps, c * _STEPS + n) * (1 / (end - first))
        store(squares, n, grey * grey * load(precision, n))
        total, counted = total + load(squares, n), counted + load(precision, n)
    usual = spread(summed(total)) / (summed(counted) + 1e-3) + spread(level) * level * _QUIETEST + 1e-12
    for n in range(0, _STEPS, LANES):
        store(precision, n, load(precision, n) / (usual + load(squares, n) * (1 / _OUTLIER)))


@inner_kernel
def _sum_products(steps: np.ndarray, precision: np.ndarray, weighted: np.ndarray, sums: np.ndarray) -> None:
    """Sum one cell's equations. Steps are centred, or a slope of the paint would pass for side light."""
    for k in range(len(sums)):
        for way in range(0, _STEPS, CELL**2):
            total = mean = spread(0)
            for n in range(way, way + CELL**2, LANES):
                total, mean = (
                    total + load(precision, n),
                    mean + load(precision, n) * load(steps, k * _STEPS + n),
                )
            mean = summed(mean) / (spread(summed(total)) + 1e-20)
            for n in range(way, way + CELL**2, LANES):
                store(weighted, n, load(precision, n) * (load(steps, k * _STEPS + n) - mean))
        for other in range(k, sums.shape[1], 4):
            a = b = c = d = spread(0)
            for n in range(0, _STEPS, LANES):
                factor, at = load(weighted, n), other * _STEPS + n
                a, b = a + factor * load(steps, at), b + factor * load(steps, at + _STEPS)
                c, d = c + factor * load(steps, at + 2 * _STEPS), d + factor * load(steps, at + 3 * _STEPS)
            for j, product in enumerate((summed(a), summed(b), summed(c), summed(d))):
                if other + j < sums.shape[1]:
                    sums[k, other + j] = product


@kernel
def _solve(
    sums: np.ndarray, runs: np.ndarray, ridge_penalties: np.ndarray, significance: float, weights: np.ndarray
) -> None:
    """Solve each symmetric system by Gaussian elimination, and shrink the weights by their significance."""
    count, total = sums.shape[2:]
    system = np.empty((count, total))
    for row, column in [(row, first + n) for row, first, cells in runs for n in range(cells)]:
        trace = explained = 0.0
        for i in range(count):
            trace += sums[row, column, i, i]
            for j in range(i, total):
                system[i, j] = sums[row, column, i, j]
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
                weights[row, column, i, c - count] = system[i, c] * (1 - significance / explained)
