"""Stored samples to and from the unit range in which all algorithms work."""

import numpy as np
from numpy.typing import DTypeLike

FULL_SCALES = (1.0, 255.0, 65535.0)  # the usual values of white in floats
HEADROOM = 8.0  # times white: three stops for highlights. A higher sample is no data.
_OVERSHOOT = 0.1  # of a full scale, by which data may exceed it
_TAIL = 0.1  # per cent of the samples, at each end, that do not count towards the range
_HUGE = 1e30  # no measurement is as large, but no-data values such as -3.4e38 are
_LEAST_LEVELS = 16  # distinct values of a picture; with fewer it may be a mask, whose extremes all count
_SAMPLED_ROWS = 512


def to_unit(samples: np.ndarray, low: float, high: float) -> np.ndarray:
    """A new float32 array of the same shape, in which `low` is 0 and `high` is 1. Nothing is clipped."""
    with np.errstate(over="ignore"):  # no-data values may become infinite
        unit = samples.astype(np.float32)
        if low:
            unit -= np.float32(low)
        if high - low != 1:
            unit /= np.float32(high - low)
    return unit


def differs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """bool (rows, columns): where two (rows, columns, channels) arrays differ. NaN equals NaN."""
    unequal = first != second
    if first.dtype.kind == "f":
        unequal &= ~(np.isnan(first) & np.isnan(second))
    changed = unequal[..., 0].copy()
    for channel in range(1, unequal.shape[2]):  # many times faster than any(axis=2)
        changed |= unequal[..., channel]
    return changed


def from_unit(unit: np.ndarray, dtype: DTypeLike, low: float, high: float) -> np.ndarray:
    """The inverse of `to_unit`, for any shape. Integers are rounded, and clipped to `low` and `high`."""
    dtype = np.dtype(dtype)
    # float32 cannot hold the ends of a 32-bit range.
    values = unit.astype("f4" if dtype.itemsize <= 2 else "f8") * (high - low) + low
    if dtype.kind != "f":
        np.clip(np.rint(values, out=values), low, high, out=values)
    return values.astype(dtype)


def value_range(array: np.ndarray) -> tuple[float, float]:
    """The sample values that stand for black and white, in an array of any shape.

    Integers of 8 and 16 bits span their type, from 0 if hardly any is negative. Other types span 0..1, 0..255
    or 0..65535 if the data suit one of these, and else the bulk of the data. Hot pixels do not count, nor
    does a no-data value, however much of the picture it covers.
    """
    if array.dtype.kind == "b":
        return 0.0, 1.0
    sample = array[:: max(len(array) // _SAMPLED_ROWS, 1)]
    if array.dtype.kind in "iu" and array.dtype.itemsize <= 2:
        limits = np.iinfo(array.dtype)
        is_positive = limits.min < 0 and array.size and _is_positive(sample)
        return 0.0 if is_positive else float(limits.min), float(limits.max)
    sample = sample.astype(np.float64)
    sample = sample[np.abs(sample) < _HUGE]
    if not sample.size:
        return 0.0, 1.0
    inner = sample[(sample > sample.min()) & (sample < sample.max())]
    if len(np.unique(inner[:: inner.size // 4096 | 1])) >= _LEAST_LEVELS:
        low, high = _range_of_bulk(inner)
        span = high - low
        outlying = (sample < low - _OVERSHOOT * span) | (sample > low + HEADROOM * span)
        sample = sample[~(outlying & np.isin(sample, (sample.min(), sample.max())))]
    return _range_of_bulk(sample)


def _is_positive(sample: np.ndarray) -> bool:
    """Whether hardly any sample is negative, apart from the lowest value, which may stand for no data."""
    lowest = sample.min()
    others = sample[sample > lowest]
    return bool(lowest >= 0 or (others.size and 100 * np.mean(others < 0) <= _TAIL))


def _range_of_bulk(sample: np.ndarray) -> tuple[float, float]:
    least, most = (float(value) for value in np.percentile(sample, (_TAIL, 100 - _TAIL)))
    for scale in FULL_SCALES:
        dimmest = 0 if scale == 1 else scale / 16
        if least >= -_OVERSHOOT * scale and dimmest <= most <= (1 + _OVERSHOOT) * scale:
            return 0.0, scale
    low = min(least, 0.0)
    return low, most if most > low else low + 1
