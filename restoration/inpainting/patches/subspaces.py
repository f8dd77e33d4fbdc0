"""Groups of source patches that lie in one subspace (Ghorai et al. 2018, III-A2)."""

import numpy as np
from scipy.cluster.vq import kmeans, vq

_DIMENSIONS = 8
_ALPHA = 0.01


def merge_subgroups(subgroups: list[np.ndarray]) -> np.ndarray:
    """The group of each subgroup, a (patches, samples) array, by spectral clustering of eq. 8."""
    if len(subgroups) < 2:
        return np.zeros(len(subgroups), int)
    affinity = np.exp(-_distances(subgroups) / _ALPHA) + 1e-12
    scale = affinity.sum(axis=1) ** -0.5
    values, vectors = np.linalg.eigh(affinity * np.outer(scale, scale))
    count = int(np.argmax(-np.diff(values[::-1]))) + 1  # at the largest gap
    points = vectors[:, -count:] / np.maximum(np.linalg.norm(vectors[:, -count:], axis=1), 1e-12)[:, None]
    starts = [0]
    while len(starts) < count:
        starts.append(int(np.abs(points @ points[starts].T).max(axis=1).argmin()))
    return vq(points, kmeans(points, points[starts])[0])[0] if count > 1 else np.zeros(len(points), int)


def _distances(subgroups: list[np.ndarray]) -> np.ndarray:
    """Eq. 6 and 7, as the root mean square over a patch's samples."""
    patches = np.concatenate(subgroups)
    owner = np.repeat(np.arange(len(subgroups)), [len(subgroup) for subgroup in subgroups])
    residuals = np.empty((len(subgroups), len(subgroups)))
    for row, subgroup in zip(residuals, subgroups, strict=True):
        mean = subgroup.mean(axis=0)
        _, spreads, axes = np.linalg.svd(subgroup - mean, full_matrices=False)
        centred, basis = patches - mean, axes[spreads > 1e-4][:_DIMENSIONS]
        squares = np.vecdot(centred, centred) - np.square(centred @ basis.T).sum(axis=1)
        row[:] = np.bincount(owner, np.maximum(squares, 0)) / np.bincount(owner) / patches.shape[1]
    return (np.sqrt(residuals) + np.sqrt(residuals.T)) / 2
