"""Estimates the paint's local autocovariance, for kriging.

By the Wiener-Khinchin theorem it is the inverse Fourier transform of the power spectrum, which is taken of a
tapered window around each cell and averaged with its neighbours'.
"""

from functools import cache

import cv2
import numpy as np
from scipy import fft

CELL = 16  # px that share one covariance
PERIOD = 2 * CELL  # px: side of the analysis window, and so the period of the lags; a power of two
_HALF = PERIOD // 2 + 1
_DETAIL = 3.0  # px: the blur that is taken off the paint
_LOWEST = 0.02  # keeps the frequencies that this removes from being restored without limit
_TAPER = 8.0  # px
_SURROUNDINGS = 1.5  # cells
_SURROUNDINGS_WEIGHT = 5.0
_FLOOR = 0.005  # of the mean power, at every frequency
_FAR = 0.05  # squared frequency below which the spectrum levels off


def local_covariances(plane: np.ndarray) -> np.ndarray:
    """Covariance of `plane` about each cell: (cell rows, cell columns, PERIOD, PERIOD), lag (0, 0) first.

    Spectra are taken of the detail, which leaks far less than the paint itself, and are mixed as those of
    the gradient. They are positive, so every matrix drawn from the result is positive definite. The scale is
    such that the gradient's variance is about 1.
    """
    step = (2 - 2 * np.cos(2 * np.pi * fft.fftfreq(PERIOD))).astype(np.float32)
    slope = step[:, None] + step[:_HALF]  # the squared response of the gradient, at each frequency
    passed = 1 - np.exp(-(_DETAIL**2) / 2 * slope)
    power = _tapered_power(plane - cv2.GaussianBlur(plane, (17, 17), _DETAIL))
    power *= (slope + _LOWEST) / (passed * passed + _LOWEST)
    # A strong edge counts for more than its quiet neighbours, but must not drown them.
    power /= np.sqrt(_level(power))
    power += _surroundings(power)
    power /= _level(power)
    power *= np.sqrt(np.sqrt(power))  # undoes the flattening that the taper and the averaging cause
    power += np.float32(_FLOOR)
    power /= slope + np.float32(_FAR)
    return _inverse_transform(power)


def _tapered_power(plane: np.ndarray) -> np.ndarray:
    """Power spectrum about each cell. At this size, matrix products are faster than an FFT."""
    rows, columns = (-(-n // CELL) for n in plane.shape)
    before = CELL // 2
    padded = np.zeros(((rows + 1) * CELL, columns + 1, CELL), np.float32)
    padded.reshape(len(padded), -1)[before : before + len(plane), before : before + plane.shape[1]] = plane
    across, down = _forward_matrices()
    power = np.empty((rows, columns, PERIOD, _HALF), np.float32)
    for row in range(rows):
        strip = padded[row * CELL : row * CELL + PERIOD]
        windows = np.concatenate([strip[:, :-1], strip[:, 1:]], axis=2).reshape(-1, PERIOD)
        parts = np.square(down @ (windows @ across).reshape(2 * PERIOD, -1))
        power[row] = (parts[:PERIOD] + parts[PERIOD:]).reshape(PERIOD, columns, _HALF).swapaxes(0, 1)
    return power


@cache
def _forward_matrices() -> tuple[np.ndarray, np.ndarray]:
    """The tapered transforms along rows and along columns; real parts come first, then imaginary ones."""
    waves = fft.fft(np.diag(np.exp(-0.5 * ((np.arange(PERIOD) - (PERIOD - 1) / 2) / _TAPER) ** 2)))
    across = np.stack([waves.real[:, :_HALF], waves.imag[:, :_HALF]])
    down = np.block([[waves.real.T, -waves.imag.T], [waves.imag.T, waves.real.T]])
    return across.astype(np.float32), down.astype(np.float32)


def _inverse_transform(power: np.ndarray) -> np.ndarray:
    """`irfft2` of a real spectrum, as matrix products."""
    waves = fft.ifft(np.eye(PERIOD))
    counted = np.r_[1, np.full(_HALF - 2, 2), 1][:, None] * waves[:_HALF]
    across = np.hstack([counted.real, counted.imag]).astype(np.float32)
    down = np.stack([waves.real, -waves.imag], axis=2).reshape(PERIOD, -1).astype(np.float32)
    covariances = np.empty((*power.shape[:2], PERIOD, PERIOD), np.float32)
    for row, spectra in zip(covariances, power, strict=True):
        np.matmul(down, (spectra.reshape(-1, _HALF) @ across).reshape(len(row), -1, PERIOD), out=row)
    return covariances


def _level(power: np.ndarray) -> np.ndarray:
    return power.mean(axis=(2, 3), keepdims=True) + np.float32(1e-20)


def _surroundings(power: np.ndarray) -> np.ndarray:
    """Weighted Gaussian mean over neighbouring cells."""
    flat = power.reshape(*power.shape[:2], -1)
    bell = cv2.getGaussianKernel(7, _SURROUNDINGS, cv2.CV_32F)
    down = cv2.filter2D(
        flat.reshape(len(flat), -1), -1, bell * _SURROUNDINGS_WEIGHT, borderType=cv2.BORDER_REFLECT
    )
    return np.stack(
        [cv2.filter2D(row, -1, bell, borderType=cv2.BORDER_REFLECT) for row in down.reshape(flat.shape)]
    ).reshape(power.shape)
