"""The search space of group-based inpainting (Ghorai et al. 2018, III-A)."""

import numpy as np

from restoration.inpainting.papers.distances import histograms
from restoration.inpainting.papers.sources import Region, Sources
from restoration.inpainting.papers.subspaces import merge_subgroups

_BOUNDARY_PATCHES = 64  # craquelure has tens of thousands, and their affinities are quadratic in number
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
        self._bins = _bins(canvas.paint)
        self._histograms = np.array(
            [np.bincount(_bins(mean).ravel(), minlength=_BINS) for mean in self._means]
        )
        self._cells = [np.unique(canvas.cell(group)) for group in groups]
        self._regions: dict[tuple[Region, int], Region] = {}

    def region(self, target: int) -> Region:
        """The cells near the target that hold a patch of the group most like it (eq. 9)."""
        canvas, nearby = self._sources.canvas, self._sources.nearby(target)
        if not self._cells or not canvas.weight[target + canvas.offsets].any():
            return nearby
        ssd = (np.square(self._means - canvas.patches(target)) * canvas.patch_weights(target)).sum(
            axis=(1, 2, 3)
        )
        unlike = ssd * _bhattacharyya(self._histogram(target), self._histograms / self._means[0].size)
        key = nearby, int(unlike.argmin())
        if key not in self._regions:
            self._regions[key] = self._sources.narrowed(nearby, np.isin(nearby.cells, self._cells[key[1]]))
        return self._regions[key]

    def histogram_distances(self, target: int, sources: np.ndarray) -> np.ndarray:
        """Between the target's known pixels and the whole of each source."""
        offsets = self._sources.canvas.offsets
        return _bhattacharyya(self._histogram(target), histograms(self._bins, sources, offsets, _BINS))

    def _histogram(self, target: int) -> np.ndarray:
        canvas = self._sources.canvas
        known = canvas.offsets[canvas.weight[target + canvas.offsets] > 0]
        return histograms(self._bins, np.array([target]), known, _BINS)[0]

    def _subgroup(self, target: int) -> np.ndarray:
        """Eq. 4. In rough paint no source may be within the tolerance; the best few are kept all the same."""
        canvas = self._sources.canvas
        members = self._sources.nearby(target).best_for(target, _MEMBERS)
        samples = canvas.patch_weights(target).sum() * canvas.paint.shape[1]
        close = canvas.data_costs(target, members) < _TOLERANCE * samples
        return members[: max(int(close.sum()), _MEMBERS // 2)]


def _bhattacharyya(histogram: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Eq. 10, kept above zero: in flat paint all histograms agree, and the SSD in eq. 9 must still count."""
    return 0.05 - np.log(np.maximum(np.sqrt(others) @ np.sqrt(histogram), 1e-3))


def _bins(paint: np.ndarray) -> np.ndarray:
    return np.clip(paint * _BINS, 0, _BINS - 1).astype(np.uint8)
