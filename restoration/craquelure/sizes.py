"""Histograms of sizes in px. The bins are fixed and about 1 % wide, so that tiles can be added up."""

import numpy as np

_PER_OCTAVE = 64
SIZES = 2.0 ** (np.arange(-2 * _PER_OCTAVE, 20 * _PER_OCTAVE) / _PER_OCTAVE)  # the bins' centres


def histogram(sizes: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """The count, or the sum of `weights`, in each bin of SIZES up to the last in use. Both are (n,)."""
    octaves = np.log2(np.clip(sizes, SIZES[0], SIZES[-1]) / SIZES[0])
    return np.bincount(np.rint(octaves * _PER_OCTAVE).astype(np.intp), weights).astype(float)


def added(*histograms: np.ndarray) -> np.ndarray:
    total = np.zeros(max(map(len, histograms)))
    for counts in histograms:
        total[: len(counts)] += counts
    return total


def quantile(counts: np.ndarray, share: float) -> float | None:
    """The size in px below which `share` (0 to 1) of a histogram lies; None if it is empty."""
    total = np.cumsum(counts)
    return float(SIZES[np.searchsorted(total, share * total[-1])]) if counts.any() else None
