"""Stored samples to and from the unit range in which all algorithms work."""

import numpy as np
from numpy.typing import DTypeLike

FULL_SCALES = (1.0, 255.0, 65535.0)


def to_unit(samples: np.ndarray, low: float, high: float) -> np.ndarray:
    """A new float32 array in which `low` is 0 and `high` is 1. Nothing is clipped."""
    unit = samples.astype(np.float32)
    if low:
        unit -= np.float32(low)
    if high - low != 1:
        unit /= np.float32(high - low)
    return unit


def differs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """bool (rows, columns): where two arrays of samples differ in any channel."""
    unequal = first != second
    if first.dtype.kind == "f":
        unequal &= ~(np.isnan(first) & np.isnan(second))
    changed = unequal[..., 0].copy()
    for channel in range(1, unequal.shape[2]):  # many times faster than any(axis=2)
        changed |= unequal[..., channel]
    return changed


def from_unit(unit: np.ndarray, dtype: DTypeLike, low: float, high: float) -> np.ndarray:
    """The inverse of `to_unit`. Integers are rounded, and clipped to `low` and `high`."""
    dtype = np.dtype(dtype)
    # float32 cannot hold the ends of a 32-bit range.
    values = unit.astype("f4" if dtype.itemsize <= 2 else "f8") * (high - low) + low
    if dtype.kind != "f":
        np.clip(np.rint(values, out=values), low, high, out=values)
    return values.astype(dtype)


def value_range(array: np.ndarray) -> tuple[float, float]:
    """The sample values that stand for black and white.

    Integers of 8 and 16 bits span their type, from 0 if none is negative. Floats span 0..1, 0..255 or
    0..65535 if the data suits one of these, with a little overshoot allowed, and else the bulk of the data,
    so that a hot pixel does not count.
    """
    if array.dtype.kind == "b":
        return 0.0, 1.0
    if array.dtype.kind in "iu" and array.dtype.itemsize <= 2:
        limits = np.iinfo(array.dtype)
        is_positive = limits.min < 0 and array.size and array.min() >= 0
        return 0.0 if is_positive else float(limits.min), float(limits.max)
    sample = array[:: max(len(array) // 512, 1)]
    sample = sample[np.isfinite(sample)]
    if not sample.size:
        return 0.0, 1.0
    least, most = (float(value) for value in np.percentile(sample.astype(np.float64), (0.1, 99.9)))
    for scale in FULL_SCALES:
        dimmest = 0 if scale == 1 else scale / 16
        if least >= -0.1 * scale and dimmest <= most <= 1.1 * scale:
            return 0.0, scale
    low = min(least, 0.0)
    return low, most if most > low else low + 1
