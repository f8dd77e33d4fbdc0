"""Fixed blocks described by their gist and mean colour (thesis 4.4.2)."""

import numpy as np

from restoration.context.blocks import Context, cell_sums, fixed_blocks

_SHARE = 6  # r: one block in so many is chosen


class GistContext(Context):
    def __init__(self, magnitudes: np.ndarray, image: np.ndarray, known: np.ndarray) -> None:
        self._filters = magnitudes.shape[2]
        self.features = np.concatenate([magnitudes, image], axis=2)  # eq. 4.1 and 4.2, before averaging
        self.features[~known] = 0
        sums = cell_sums(self.features)
        super().__init__(fixed_blocks(sums.shape), sums, cell_sums(known), cell_sums(np.ones_like(known)))

    def _distance(self, mean: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Eq. 4.5, once colour is brought to the range of the gist by eq. 4.3."""
        descriptors = np.vstack([others, mean])
        gist, colour = descriptors[:, : self._filters], descriptors[:, self._filters :]
        colour *= ((gist.max(axis=1) + 1e-6) / np.maximum(colour.max(axis=1), 1e-6))[:, None]
        return ((descriptors[:-1] - descriptors[-1]) ** 2).sum(axis=1)

    def _alike(self, dissimilarities: np.ndarray) -> np.ndarray:
        chosen = np.zeros(len(dissimilarities), bool)
        chosen[np.argsort(dissimilarities, kind="stable")[: max(round(len(chosen) / _SHARE), 2)]] = True
        return chosen & np.isfinite(dissimilarities)
