"""The search space of group-based inpainting (Ghorai et al. 2018, III-A)."""

import numpy as np

from restoration.inpainting.papers.canvas import Canvas
from restoration.inpainting.papers.sources import Region, Sources
from restoration.inpainting.papers.subspaces import merge_subgroups

_BOUNDARY_PATCHES = 128  # craquelure has tens of thousands, and their affinities are quadratic in number
_MEMBERS = 40  # of a subgroup, at most
_TOLERANCE = 100 / 255**2  # ε of eq. 4, for one sample
_BINS = 16


class Groups:
    def __init__(self, sources: Sources, targets: np.ndarray) -> None:
        self._sources, canvas = sources, sources.canvas
        boundary = np.array(
            [target for target in targets if canvas.known[target + canvas.offsets].any()], int
        )
        boundary = np.random.default_rng(0).permutation(boundary)[:_BOUNDARY_PATCHES]
        subgroups = [self._subgroup(target) for target in boundary]
        labels = merge_subgroups([canvas.patches(members).reshape(len(members), -1) for members in subgroups])
        groups = [
            np.unique(np.concatenate([subgroups[index] for index in np.flatnonzero(labels == label)]))
            for label in np.unique(labels)
        ]
        self._means = np.array([canvas.patches(group).mean(axis=0) for group in groups])
        self._cells = [np.unique(canvas.cell(group)) for group in groups]
        self._regions: dict[tuple[Region, int], Region] = {}

    def region(self, target: int) -> Region:
        """The cells near the target that hold a patch of the group most like it (eq. 9)."""
        canvas, nearby = self._sources.canvas, self._sources.nearby(target)
        if not self._cells or not canvas.weight[target + canvas.offsets].any():
            return nearby
        unlike = canvas.data_costs(target, self._means) * histogram_distances(canvas, target, self._means)
        key = nearby, int(unlike.argmin())
        if key not in self._regions:
            self._regions[key] = self._sources.narrowed(nearby, np.isin(nearby.cells, self._cells[key[1]]))
        return self._regions[key]

    def _subgroup(self, target: int) -> np.ndarray:
        """Eq. 4. In rough paint no source may be within the tolerance; the best few are kept all the same."""
        canvas = self._sources.canvas
        members = self._sources.nearby(target).best_for(target, _MEMBERS)
        samples = canvas.patch_weights(target).sum() * canvas.paint.shape[1]
        close = canvas.data_costs(target, canvas.patches(members)) < _TOLERANCE * samples
        return members[: max(int(close.sum()), _MEMBERS // 2)]


def histogram_distances(canvas: Canvas, target: int, patches: np.ndarray) -> np.ndarray:
    """Eq. 10, between the target's known pixels and whole `patches`.

    It is kept above zero: in flat paint all histograms agree, and the SSD in eq. 9 must still count.
    """
    weights = np.broadcast_to(canvas.patch_weights(target), patches.shape[1:]).ravel()
    own = np.bincount(_bins(canvas.patches(target)).ravel(), weights, _BINS) / max(weights.sum(), 1e-9)
    bins = _bins(patches).reshape(len(patches), -1) + np.arange(len(patches))[:, None] * _BINS
    others = np.bincount(bins.ravel(), minlength=len(patches) * _BINS).reshape(-1, _BINS) / len(weights)
    return 0.05 - np.log(np.maximum(np.sqrt(others) @ np.sqrt(own), 1e-3))


def _bins(values: np.ndarray) -> np.ndarray:
    return np.clip(values * _BINS, 0, _BINS - 1).astype(np.uint8)
