"""Estimates the paint's local autocovariance, for kriging.

By the Wiener-Khinchin theorem it is the inverse Fourier transform of the power spectrum, which is taken of a
tapered window around each cell and averaged with its neighbours'.
"""

from functools import cache

import cv2
import numpy as np

from restoration.inpainting.cells import CELL, aligned_zeros, cut
from restoration.jit import inner_kernel, kernel
from restoration.lanes import LANES, load, load_one, root, spread, store, summed

PERIOD = 2 * CELL  # px: side of the analysis window, and so the period of the lags; a power of two
_HALF = PERIOD // 2 + 1
_SPECTRUM = _HALF * PERIOD  # values in the half of a spectrum that is kept; the other half mirrors it
_DETAIL = 3.0  # px: the blur that is taken off the paint
_LOWEST = 0.02  # keeps the frequencies that this removes from being restored without limit
_TAPER = 8.0  # px
_SURROUNDINGS, _SURROUNDINGS_RADIUS = 1.5, 3  # cells: the sigma of their weights, and where these end
_SURROUNDINGS_WEIGHT = 5.0
_FLOOR = 0.005  # of the mean power, at every frequency
_FAR = 0.05  # squared frequency below which the spectrum levels off
# A spectrum's level is its mean over the horizontal frequencies from 0 up. Each value's share in that:
_SHARES = np.outer(np.r_[0.5, np.ones(_HALF - 2), 0.5], 1 + (np.arange(PERIOD) % (PERIOD // 2) == 0))
_SHARES = (_SHARES / _SPECTRUM).astype(np.float32)


def local_covariances(plane: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The covariance of `plane` about each True of the map of `cells`, lag (0, 0) first.

    That of cell n is `[n // 2, :, n % 2]` of the result, (pairs, PERIOD, 2, PERIOD). With two side by side,
    one bit mask wraps both parts of a lag.

    Spectra are taken of the detail, which leaks far less than the paint itself, and are mixed as those of
    the gradient. They are positive, so every matrix drawn from the result is positive definite. The scale is
    such that the gradient's variance is about 1.
    """
    side = 2 * _SURROUNDINGS_RADIUS + 1
    read = cv2.dilate(cells.view(np.uint8), np.ones((side, side), np.uint8)).view(bool)
    detail = cv2.GaussianBlur(plane, (17, 17), _DETAIL)
    np.subtract(plane, detail, out=detail)
    detail = cv2.copyMakeBorder(detail, CELL // 2, PERIOD, CELL // 2, PERIOD, cv2.BORDER_CONSTANT)
    slope = _slope()
    passed = 1 - np.exp(-(_DETAIL**2) / 2 * slope)
    power = aligned_zeros(cells.size, _SPECTRUM)
    gain = (slope + _LOWEST) / (passed * passed + _LOWEST)
    _tapered_power(detail, read, *_forward_matrices(), gain, power)
    bell = cv2.getGaussianKernel(side, _SURROUNDINGS, cv2.CV_32F).ravel()
    covariances = np.empty((-(-np.count_nonzero(cells) // 2), PERIOD, 2, PERIOD), np.float32)
    _mix_and_invert(power, cells, bell, 1 / (slope + np.float32(_FAR)), *_inverse_matrices(), covariances)
    return covariances


def _angles() -> tuple[np.ndarray, np.ndarray]:
    """The frequencies of a spectrum's rows and columns, in radians a px. Columns: 0 to 16, then -1 to -15."""
    return np.arange(_HALF) * 2 * np.pi / PERIOD, np.r_[:_HALF, -1 : 1 - _HALF : -1] * 2 * np.pi / PERIOD


@cache
def _slope() -> np.ndarray:
    """The squared response of the gradient, at each frequency."""
    down, across = _angles()
    return (4 - 2 * np.cos(down)[:, None] - 2 * np.cos(across)).astype(np.float32)


@cache
def _forward_matrices() -> tuple[np.ndarray, np.ndarray]:
    """The tapered transforms down a window, cosine and sine in turn, and across it, cosines first.

    Phases count from the window's middle. The cosine of the highest frequency and the sine of frequency 0
    are then 0, so the transform across leaves both out.
    """
    places = np.arange(PERIOD) - (PERIOD - 1) / 2
    waves = np.exp(1j * np.outer(_angles()[0], places) - 0.5 * (places / _TAPER) ** 2)
    down = np.stack([waves.real, waves.imag], axis=1).reshape(-1, PERIOD)
    across = np.vstack([waves.real[:-1], waves.imag[-1], waves.imag[1:-1]]).T
    return down.astype(np.float32), across.astype(np.float32, order="C")


@cache
def _inverse_matrices() -> tuple[np.ndarray, np.ndarray]:
    """The cosine and sine transforms across a half spectrum, and the one down both of their results."""
    down, across = (np.exp(1j * np.outer(angles, np.arange(PERIOD))) / PERIOD for angles in _angles())
    down[1:-1] *= 2  # these rows stand for their mirror images too
    return (
        np.stack([across.real, across.imag]).astype(np.float32),
        np.vstack([down.real, -down.imag]).T.astype(np.float32, order="C"),
    )


@kernel
def _tapered_power(
    plane: np.ndarray, cells: np.ndarray, down: np.ndarray, across: np.ndarray, gain: np.ndarray,
    power: np.ndarray,
) -> None:  # fmt: skip
    """Write the power spectrum about each of the `cells`, times `gain`, over the square root of its level.

    `plane` starts half a cell before the cells.
    """
    window, across = aligned_zeros(PERIOD, PERIOD), _aligned(across)
    halfway, parts = aligned_zeros(len(down), PERIOD), aligned_zeros(len(down), PERIOD)
    paired = load(np.minimum(np.arange(LANES), 1).astype(np.float32), 0)  # lane 0 holds two frequencies
    for row, column in np.ndindex(cells.shape):
        if not cells[row, column]:
            continue
        cut(plane, row * CELL, column * CELL, window)
        _multiply(down, window, halfway)
        _multiply(halfway, across, parts)
        start, total = (row * cells.shape[1] + column) * _SPECTRUM, spread(0)
        for at in range(0, _SPECTRUM, PERIOD):
            cos_cos, cos_sin = load(parts, 2 * at), load(parts, 2 * at + LANES)
            sin_cos, sin_sin = load(parts, 2 * at + 2 * LANES), load(parts, 2 * at + 3 * LANES)
            real, imaginary = cos_cos - paired * sin_sin, sin_cos + paired * cos_sin
            positive = (real * real + imaginary * imaginary) * load(gain, at)
            real, imaginary = paired * cos_cos + sin_sin, paired * sin_cos - cos_sin
            negative = (real * real + imaginary * imaginary) * load(gain, at + LANES)
            store(power, start + at, positive)
            store(power, start + at + LANES, negative)
            total = total + positive * load(_SHARES, at) + negative * load(_SHARES, at + LANES)
        # A strong edge counts for more than its quiet neighbours, but must not drown them.
        scale = 1 / root(spread(summed(total)) + 1e-20)
        for at in range(start, start + _SPECTRUM, LANES):
            store(power, at, load(power, at) * scale)


@kernel
def _mix_and_invert(
    power: np.ndarray, cells: np.ndarray, bell: np.ndarray, gain: np.ndarray, across: np.ndarray,
    down: np.ndarray, covariances: np.ndarray,
) -> None:  # fmt: skip
    """Write the inverse transform of each cell's `power` and its neighbours', times `gain`."""
    (rows, columns), radius, count = cells.shape, _SURROUNDINGS_RADIUS, 0
    upright = aligned_zeros(columns + 2 * radius, _SPECTRUM)  # sums down each column of cells
    spectrum, halfway = aligned_zeros(_HALF, PERIOD), aligned_zeros(2 * _HALF, PERIOD)
    cosines, sines, upper, lower = _aligned(across[0]), _aligned(across[1]), halfway[:_HALF], halfway[_HALF:]
    starts, table = np.empty(len(bell), np.intp), aligned_zeros(PERIOD, PERIOD)
    for row in range(rows):
        done = 0
        for column in range(columns):
            if not cells[row, column]:
                continue
            for near in range(max(done, column), column + len(bell)):
                for k in range(len(bell)):
                    starts[k] = _within(row + k - radius, rows) * columns + _within(near - radius, columns)
                for at in range(0, _SPECTRUM, LANES):
                    around = spread(0)
                    for k in range(2 * radius + 1):
                        around = around + load_one(bell, k) * load(power, starts[k] * _SPECTRUM + at)
                    store(upright, near * _SPECTRUM + at, around)
            done, total = column + len(bell), spread(0)
            for at in range(0, _SPECTRUM, LANES):
                around = spread(0)
                for k in range(2 * radius + 1):
                    around = around + load_one(bell, k) * load(upright, (column + k) * _SPECTRUM + at)
                mixed = load(power, (row * columns + column) * _SPECTRUM + at) + around * _SURROUNDINGS_WEIGHT
                store(spectrum, at, mixed)
                total = total + mixed * load(_SHARES, at)
            scale = 1 / (spread(summed(total)) + 1e-20)
            for at in range(0, _SPECTRUM, LANES):
                mixed = load(spectrum, at) * scale
                # The power of 1.25 undoes the flattening that the taper and the averaging cause.
                store(spectrum, at, (mixed * root(root(mixed)) + _FLOOR) * load(gain, at))
            _multiply(spectrum, cosines, upper)
            _multiply(spectrum, sines, lower)
            _multiply(down, halfway, table)
            for at in range(0, PERIOD**2, LANES):
                to = ((count // 2 * PERIOD + at // PERIOD) * 2 + count % 2) * PERIOD + at % PERIOD
                store(covariances, to, load(table, at))
            count += 1


@kernel
def _aligned(matrix: np.ndarray) -> np.ndarray:
    copy = aligned_zeros(len(matrix), PERIOD)
    for at in range(0, matrix.size, LANES):
        store(copy, at, load(matrix, at))
    return copy


@inner_kernel
def _within(index: int, count: int) -> int:
    """A cell beyond the edge stands for its mirror image."""
    return min(max(min(index, 2 * count - 1 - index), -1 - index, 0), count - 1)


@inner_kernel
def _multiply(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    """The matrix product, where `right` is PERIOD wide. At this size it beats both BLAS and an FFT."""
    rows, inner = left.shape
    for start in range(0, rows, 3):
        row = min(start, rows - 3)
        a = b = c = d = e = f = spread(0)
        for k in range(inner):
            first, second = load(right, k * PERIOD), load(right, k * PERIOD + LANES)
            factor = load_one(left, row * inner + k)
            a, b = a + factor * first, b + factor * second
            factor = load_one(left, (row + 1) * inner + k)
            c, d = c + factor * first, d + factor * second
            factor = load_one(left, (row + 2) * inner + k)
            e, f = e + factor * first, f + factor * second
        for k, total in enumerate((a, b, c, d, e, f)):
            store(product, row * PERIOD + k * LANES, total)
