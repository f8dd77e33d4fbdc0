"""K-means clusters of segments, for the conservator to accept or reject (thesis 6.3)."""

import numpy as np

from restoration.detection.segments import FEATURES
from restoration.kmeans import fit_centres, nearest
from restoration.settings.detection import CLUSTERS


def units(sample: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the scale that standardise and weight segment features."""
    spread = np.maximum(sample.std(0), 0.02)
    spread[:2] = 0.5  # confidence and polarity have their own scale
    return sample.mean(0), np.array(list(FEATURES.values()), np.float32) / spread


def fit(points: np.ndarray) -> np.ndarray:
    """The centres of standardised features, the most confident first."""
    centres = fit_centres(points, CLUSTERS)
    return centres[np.argsort(-centres[:, 0], kind="stable")]


def assign(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Each segment's cluster, from 1."""
    return (1 + nearest(points, centres)).astype(np.uint8)
