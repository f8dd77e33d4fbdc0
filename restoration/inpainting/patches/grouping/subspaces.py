"""Groups of source patches that lie in one subspace (Ghorai et al. 2018, III-A2)."""

import warnings

import numpy as np

_DIMENSIONS = 8
_ALPHA = 0.01
_LEAST_AFFINITY = 1e-12  # keeps the graph in one piece
_LEAST_EXTENT = 1e-4  # singular value; an axis below it is rounding


def merge_subgroups(subgroups: list[np.ndarray]) -> np.ndarray:
    """The group of each subgroup, a (patches, samples) array, by spectral clustering of eq. 8."""
    from sklearn.cluster import spectral_clustering  # slow to import, and only this method needs it

    if len(subgroups) < 2:
        return np.zeros(len(subgroups), int)
    affinity = np.exp(-_distances(subgroups) / _ALPHA)
    np.fill_diagonal(affinity, 0)  # in rough paint a subgroup is so like itself that few would merge
    affinity += _LEAST_AFFINITY
    scale = affinity.sum(axis=1) ** -0.5
    values = np.linalg.eigvalsh(affinity * np.outer(scale, scale))
    gaps = -np.diff(values[::-1])[: len(subgroups) // 2]  # a group takes two subgroups, on average
    count = int(gaps.argmax()) + 1
    if count == 1:
        return np.zeros(len(subgroups), int)
    with warnings.catch_warnings(action="ignore"):  # that the groups are hardly connected, as they should be
        return spectral_clustering(affinity, n_clusters=count, random_state=0)


def _distances(subgroups: list[np.ndarray]) -> np.ndarray:
    """Eq. 6 and 7, as the root mean square over a patch's samples."""
    patches = np.concatenate(subgroups)
    owner = np.repeat(np.arange(len(subgroups)), [len(subgroup) for subgroup in subgroups])
    residuals = np.empty((len(subgroups), len(subgroups)))
    for row, subgroup in zip(residuals, subgroups, strict=True):
        mean, basis = _subspace(subgroup)
        centred = patches - mean
        squares = np.vecdot(centred, centred) - np.square(centred @ basis.T).sum(axis=1)
        row[:] = np.bincount(owner, np.maximum(squares, 0)) / np.bincount(owner) / patches.shape[1]
    return (np.sqrt(residuals) + np.sqrt(residuals.T)) / 2


def _subspace(patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean (samples,) and the principal axes (up to _DIMENSIONS, samples)."""
    from sklearn.decomposition import PCA

    with np.errstate(invalid="ignore", divide="ignore"):  # flat paint has no variance to share out
        fitted = PCA(min(_DIMENSIONS, *patches.shape), svd_solver="full").fit(patches)
    return fitted.mean_, fitted.components_[fitted.singular_values_ > _LEAST_EXTENT]
