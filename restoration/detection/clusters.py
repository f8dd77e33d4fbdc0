"""K-means clusters of segments, for the conservator to accept or reject (thesis 6.3)."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from restoration.detection.segments import FEATURES
from restoration.settings.detection import CLUSTERS


def units(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the scale that standardise and weight segment features."""
    spread = np.maximum(sample.std(0), 0.02)
    spread[:2] = 0.5  # confidence and polarity have their own scale
    return sample.mean(0), np.array(list(FEATURES.values()), np.float32) / spread


def fit(points: np.ndarray) -> np.ndarray:
    """The centres of standardised features, the most confident first."""
    count = min(CLUSTERS, len(np.unique(points, axis=0)))
    with warnings.catch_warnings(action="ignore"):  # an emptied cluster does no harm
        centres, _ = kmeans2(points, count, iter=15, minit="++", seed=np.random.default_rng(0))
    return centres[np.argsort(-centres[:, 0], kind="stable")]


def assign(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each segment's cluster, from 1."""
    return (1 + vq(points, centres)[0]).astype(np.uint8) if len(points) else np.zeros(0, np.uint8)
