"""The search space of group-based inpainting (Ghorai et al. 2018, III-A)."""

import numpy as np

from restoration.inpainting.patches.distances import histograms, patch_sums
from restoration.inpainting.patches.grouping.subspaces import merge_subgroups
from restoration.inpainting.patches.sources import Region, Sources

_BOUNDARY_PATCHES = 64  # craquelure has tens of thousands, and their affinities are quadratic in number
_MEMBERS = 40  # of a subgroup, at most
_TOLERANCE = 100 / 255**2  # ε of eq. 4, for one sample
_BINS = 16


class Groups:
    """Forms the groups, and gives each of the `targets` the one most like it."""

    def __init__(self, sources: Sources, targets: np.ndarray) -> None:
        self._sources, canvas = sources, sources.canvas
        self._bins = _bins(canvas.paint)
        self._index = {target: i for i, target in enumerate(targets.tolist())}
        seen = np.where(canvas.weight[:, None] > 0, self._bins, np.uint8(_BINS))  # a bin for the unknown
        shares = histograms(seen, targets, canvas.offsets, _BINS + 1)[:, :_BINS]
        self._histograms = shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-9)
        groups = self._formed(targets[patch_sums(canvas.known, targets, canvas.offsets) > 0])
        self._cells = [np.unique(canvas.cell(group)) for group in groups]
        # A target without known pixels searches all groups together, which come last.
        self._cells.append(np.concatenate(self._cells) if groups else np.flatnonzero(sources.counts))
        self._choice = np.where(shares.any(axis=1), self._most_similar(targets, groups) if groups else -1, -1)
        self._regions: dict[tuple[Region, int], Region] = {}

    def region(self, target: int) -> Region:
        """The cells near the target that hold a patch of its group."""
        nearby, group = key = self._sources.nearby(target), int(self._choice[self._index[target]])
        if key not in self._regions:
            self._regions[key] = self._sources.narrowed(nearby, np.isin(nearby.cells, self._cells[group]))
        return self._regions[key]

    def histogram_distances(self, target: int, sources: np.ndarray) -> np.ndarray:
        """Between the target's known pixels and the whole of each source."""
        others = histograms(self._bins, sources, self._sources.canvas.offsets, _BINS)
        return _bhattacharyya(self._histograms[self._index[target]], others)

    def _formed(self, boundary: np.ndarray) -> list[np.ndarray]:
        canvas, drawn = self._sources.canvas, np.random.default_rng(0).permutation(boundary)
        subgroups = [self._subgroup(target) for target in drawn[:_BOUNDARY_PATCHES]]
        labels = merge_subgroups([canvas.patches(members).reshape(len(members), -1) for members in subgroups])
        return [
            np.unique(np.concatenate([subgroups[index] for index in np.flatnonzero(labels == label)]))
            for label in np.unique(labels)
        ]

    def _most_similar(self, targets: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
        """The group whose mean has the least eq. 9, for each target."""
        canvas = self._sources.canvas
        patches, weights = canvas.patches(targets), canvas.weight[targets[:, None] + canvas.offsets]
        patches = patches.reshape(*weights.shape, -1)
        unlike = []
        for group in groups:
            mean = canvas.patches(group).mean(axis=0).reshape(patches.shape[1:])
            errors, histogram = patches - mean, np.bincount(_bins(mean).ravel(), minlength=_BINS) / mean.size
            ssd = np.einsum("npc,npc,np->n", errors, errors, weights)
            unlike.append(ssd * _bhattacharyya(histogram, self._histograms))
        return np.argmin(unlike, axis=0)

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
