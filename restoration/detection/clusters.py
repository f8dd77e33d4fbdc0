"""K-means clusters of segments, for the conservator to accept or reject (thesis 6.3)."""

import warnings

import numpy as np
from scipy.cluster.vq import kmeans2, vq

from restoration.detection.model import DetectionModel
from restoration.detection.segments import FEATURES
from restoration.settings.detection import CLUSTERS

_SAMPLE = 4000


def fit(features: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The features' mean and scale, and the centres in those units, the most confident first."""
    weights = np.array(list(FEATURES.values()), np.float32)
    if not len(features):
        return np.zeros_like(weights), weights, np.zeros((1, len(weights)), np.float32)
    rng = np.random.default_rng(0)
    sample = features[
        rng.choice(len(features), _SAMPLE, p=sizes / sizes.sum())
    ]  # by area, as the eye weighs them
    spread = np.maximum(sample.std(0), 0.02)
    spread[:2] = 0.5  # confidence and polarity have their own scale
    mean, scale = sample.mean(0), weights / spread
    points = (sample - mean) * scale
    with warnings.catch_warnings(action="ignore"):  # an emptied cluster does no harm
        centres, _ = kmeans2(
            points, min(CLUSTERS, len(np.unique(points, axis=0))), iter=20, minit="++", seed=rng
        )
    return mean, scale, centres[np.argsort(-centres[:, 0], kind="stable")]


def standardise(features: np.ndarray, model: DetectionModel) -> np.ndarray:
    return (features - model.feature_mean) * model.feature_scale


def assign(features: np.ndarray, model: DetectionModel) -> np.ndarray:
    """Each segment's cluster, from 1."""
    if not len(features):
        return np.zeros(0, np.uint8)
    return (1 + vq(standardise(features, model), model.centres)[0]).astype(np.uint8)
