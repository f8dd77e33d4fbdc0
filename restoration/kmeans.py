"""Seeded K-means for the surveys, which may see fewer distinct points than they ask centres for."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2, vq


def fit_centres(points: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` centres of the rows of `points`, from a K-means++ start."""
    count = min(count, len(np.unique(points, axis=0)))
    with warnings.catch_warnings(action="ignore"):  # an emptied cluster does no harm
        return kmeans2(points, count, iter=15, minit="++", seed=np.random.default_rng(0))[0]


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The index of each point's centre."""
    return vq(points, centres, check_finite=False)[0] if len(points) else np.zeros(0, np.int32)
