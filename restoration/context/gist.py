"""Fixed blocks described by their gist and mean colour (thesis 4.4.2; Ružić et al. 2012, 3.1)."""

import cv2
import numpy as np

from restoration.context.blocks import STEP, Context, cell_sums, fixed_blocks, most_similar
from restoration.context.gabor import FILTERS, gabor_magnitudes

_HSV_RANGES = np.array([360, 1, 1], np.float32)


def thesis_features(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Eq. 4.1 and 4.2 before averaging: the magnitudes of the Gabor responses, and the channels.

    `image` is unit (rows, columns, C), and `known` is bool (rows, columns), False in the holes. The result
    is (rows / STEP, columns / STEP, 18 + C).
    """
    return np.concatenate([gabor_magnitudes(image, known, STEP), image[::STEP, ::STEP]], axis=2)


def hsv_features(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Eq. 2 and 3 of the 2012 paper: squared Gabor responses, and HSV if there are three channels.

    The arguments and the result are shaped as in `thesis_features`.
    """
    colour = image[::STEP, ::STEP].astype(np.float32)
    if colour.shape[2] == 3:
        colour = cv2.cvtColor(colour.clip(0, 1), cv2.COLOR_RGB2HSV) / _HSV_RANGES
    return np.concatenate([np.square(gabor_magnitudes(image, known, STEP)), colour], axis=2)


class GistContext(Context):
    def __init__(self, features: np.ndarray, known: np.ndarray, block_size: int, ratio: float) -> None:
        """One block in `ratio`, the papers' r, is taken to share a block's context."""
        self._ratio, known = ratio, known[::STEP, ::STEP]
        self._features = features * known[..., None]
        sums, pixels, area = (cell_sums(x, STEP) for x in (self._features, known, np.ones_like(known)))
        super().__init__(fixed_blocks(sums.shape, block_size), sums, pixels, area)

    def copy(self, filled: np.ndarray, origins: np.ndarray) -> None:
        """The `filled` pixels, (2, n) rows and columns, take their `origins`' features (thesis 4.5.2)."""
        sampled = ~(filled % STEP).any(axis=0)
        self._add(filled[:, sampled], self._features[*(origins[:, sampled] // STEP)])

    def _distance(self, mean: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Eq. 4.5, once colour is brought to the range of the gist by eq. 4.3."""
        descriptors = np.vstack([others, mean])
        gist, colour = descriptors[:, :FILTERS], descriptors[:, FILTERS:]
        colour *= ((gist.max(axis=1) + 1e-6) / np.maximum(colour.max(axis=1), 1e-6))[:, None]
        return ((descriptors[:-1] - descriptors[-1]) ** 2).sum(axis=1)

    def _alike(self, dissimilarities: np.ndarray, areas: np.ndarray) -> np.ndarray:
        return most_similar(dissimilarities, areas, 1 / self._ratio)
