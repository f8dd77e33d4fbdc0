"""Seeded K-means for the surveys, which may see fewer distinct points than they ask centres for."""

import cv2
import numpy as np
from scipy.cluster.vq import vq

_UNTIL_STILL = (cv2.TERM_CRITERIA_MAX_ITER | cv2.TERM_CRITERIA_EPS, 100, 0.0)
_GLANCE = 16  # points a centre, which mostly show that there are enough distinct ones; to sort all is slow


def fit_centres(points: np.ndarray, count: int) -> np.ndarray:
    """Up to `count` centres, (K, features), of `points`, (n, features), from a K-means++ start.

    OpenCV does this, since scikit-learn takes longer to import than the whole fit.
    """
    samples = np.ascontiguousarray(points, np.float32)
    if len(np.unique(samples[: _GLANCE * count], axis=0)) <= count:
        distinct = np.unique(samples, axis=0)
        if len(distinct) <= count:
            return distinct.astype(points.dtype)
    cv2.setRNGSeed(0)  # this thread's
    labels = np.zeros((len(samples), 1), np.int32)
    return cv2.kmeans(samples, count, labels, _UNTIL_STILL, 1, cv2.KMEANS_PP_CENTERS)[2].astype(points.dtype)


def nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """For each of the (n, features) `points`, the index of the nearest of the (k, features) `centres`."""
    return vq(points, centres, check_finite=False)[0] if len(points) else np.zeros(0, np.int32)
