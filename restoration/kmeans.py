"""Seeded K-means for the surveys, which may see fewer distinct points than they ask centres for."""

import warnings

import numpy as np
from scipy.cluster.vq import vq
from threadpoolctl import threadpool_limits


def fit_centres(points: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` centres, (K, features), of `points`, (n, features), from a K-means++ start."""
    from sklearn.cluster import KMeans  # slow to import, and only a survey needs it

    count = min(count, len(np.unique(points, axis=0)))
    # Threads would add up in any order. An outer limit misses the OpenMP that the import has just loaded.
    with threadpool_limits(1, "openmp"), warnings.catch_warnings(action="ignore"):  # of points nearly equal
        return KMeans(count, n_init=1, random_state=0).fit(points).cluster_centers_


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The index of each point's centre. SciPy does this, so that no worker waits for scikit-learn."""
    return vq(points, centres, check_finite=False)[0] if len(points) else np.zeros(0, np.int32)
