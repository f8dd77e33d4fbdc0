"""Which segments continue one another, so that values can be averaged along a line."""

import numpy as np
from scipy import sparse

from restoration.detection.evidence import Evidence
from restoration.detection.segments import Segments, totals
from restoration.jit import kernel

# A crack that meets a painted line differs from it in depth or in direction, and so hardly counts.
_DEPTH_TOLERANCE = 0.6  # in the logarithm of the depth
_DIRECTION = 0.8  # how much less a segment at right angles counts
_HALF = 32  # bits: two numbers are sorted as one


def links(evidence: Evidence, chosen: np.ndarray, pieces: Segments) -> tuple[sparse.coo_array, np.ndarray]:
    """How much each of the `chosen` segments counts for each one that it touches, and the weights' sums.

    `pieces` is that part of the segments. A weight is the area in px times the likeness, and those of a row
    are divided by their sum. Each segment is linked to itself, and none to the other polarity.
    """
    rows, columns = pieces.shape
    pairs = np.sort(_touching(pieces.places + pieces.pixels[0], pieces.number, rows + 1, columns + 1))
    pairs, itself = pairs[np.diff(pairs, prepend=-1) != 0], np.arange(len(chosen))
    one, other = np.concatenate([pairs >> _HALF, itself]), np.concatenate([pairs & 2**_HALF - 1, itself])
    depth, cosine, sine = (evidence.feature(name).take(chosen) for name in ("depth", "level", "diagonal"))
    bright = evidence.bright.take(chosen)
    likeness = np.exp(-np.square((depth.take(one) - depth.take(other)) / _DEPTH_TOLERANCE))
    likeness *= 1 + _DIRECTION * (cosine.take(one) * cosine.take(other) + sine.take(one) * sine.take(other))
    likeness *= bright.take(one) == bright.take(other)
    both_ways = (one, other), (other, one), (likeness, likeness)
    one, other, likeness = (np.concatenate([there, back[: len(pairs)]]) for there, back in both_ways)
    weights = likeness.astype(np.float32, copy=False) * pieces.sizes.astype(np.float32).take(other)
    sums = totals(one, weights, len(chosen))
    return sparse.coo_array((weights / sums.take(one), (one, other)), (len(chosen), len(chosen))), sums


def along(weights: sparse.coo_array, values: np.ndarray, steps: int) -> np.ndarray:
    """A value for each segment, after so many weighted means over `links`. A step reaches one cell."""
    values = values.astype(np.float32, copy=False)
    for _ in range(steps):
        values = np.reshape(weights @ values, len(values))  # of one segment, SciPy makes a number
    return values


@kernel
def _touching(places: np.ndarray, number: np.ndarray, rows: int, columns: int) -> np.ndarray:
    """Pairs of segments, with repeats, each as one number. The map has a free last row and column."""
    numbers = np.zeros(rows * columns + 1, np.int32)
    for i in range(len(places)):
        numbers[places[i]] = number[i] + 1
    pairs, count = np.empty(4 * len(places), np.int64), 0
    for i in range(len(places)):
        own = number[i]
        for step in (1, columns - 1, columns, columns + 1):
            other = numbers[np.uintp(places[i] + step)] - 1
            pairs[np.uintp(count)] = min(own, other) << _HALF | max(own, other)
            count += (other >= 0) & (other != own)
    return pairs[:count]
