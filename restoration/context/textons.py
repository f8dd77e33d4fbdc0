"""Textons, and adaptive blocks described by their histograms (thesis 5.2 and A.5.2)."""

import numpy as np

from restoration import kmeans
from restoration.context.blocks import STEP, Context, adaptive_blocks, cell_sums, most_similar
from restoration.context.gabor import gabor_magnitudes
from restoration.windows import Window

_SHARES = 0.75, 1.25  # a source region's least and largest area, over the one part in r of fixed blocks
_TEXTONS = 16
_PIXELS = 8000
_WEBER = 0.03  # the response at which contrast begins to be compressed


def learn_textons(samples: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Up to 16 K-means centres, (K, 18), of the responses of (unit image, mask) pairs outside their masks."""
    random, chosen = np.random.default_rng(0), []
    for image, mask in samples:
        responses = gabor_magnitudes(image, ~mask, STEP)[~mask[::STEP, ::STEP]]
        chosen.append(responses[random.permutation(len(responses))[: _PIXELS // len(samples) + 1]])
    responses = _normalised(np.concatenate(chosen))
    if not len(responses):
        return np.zeros((1, responses.shape[1]), np.float32)
    return kmeans.fit_centres(responses, _TEXTONS)


def chi_square(histogram: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Eq. 5.9, along the last axis."""
    return 0.5 * ((histogram - others) ** 2 / np.maximum(histogram + others, 1e-12)).sum(axis=-1)


class TextonContext(Context):
    def __init__(
        self,
        image: np.ndarray,
        known: np.ndarray,
        textons: np.ndarray,
        block_size: int,
        threshold: float,
        ratio: float,
    ) -> None:
        """`threshold` is T_b, the largest chi-square within one context, and `ratio` is r, as for gist."""
        self._threshold, self._ratio = threshold, ratio
        magnitudes, known = gabor_magnitudes(image, known, STEP), known[::STEP, ::STEP]
        nearest = kmeans.nearest(_normalised(magnitudes.reshape(known.size, -1)), textons).reshape(
            known.shape
        )
        counts = np.stack([cell_sums((nearest == k) & known, STEP) for k in range(len(textons))], axis=2)
        pixels, area = counts.sum(axis=2), cell_sums(np.ones_like(known), STEP)

        def differ(*halves: Window) -> bool:
            first, second = (counts[half.slices].sum(axis=(0, 1)) for half in halves)
            return bool(chi_square(first / max(first.sum(), 1), second / max(second.sum(), 1)) > threshold)

        super().__init__(adaptive_blocks(pixels, area, block_size, differ), counts, pixels, area)

    def _distance(self, mean: np.ndarray, others: np.ndarray) -> np.ndarray:
        return chi_square(mean, others)

    def _alike(self, dissimilarities: np.ndarray, areas: np.ndarray) -> np.ndarray:
        """Eq. 5.12, within bounds: alone it gives a rare passage no sources, and even paint no saving."""
        least, most = (most_similar(dissimilarities, areas, share / self._ratio) for share in _SHARES)
        return least | (most & (dissimilarities <= self._threshold))


def _normalised(responses: np.ndarray) -> np.ndarray:
    """Contrast normalisation, eq. A.6."""
    norm = np.maximum(np.sqrt(np.einsum("ij,ij->i", responses, responses)), 1e-9)
    return responses * (np.log1p(norm / _WEBER) / norm)[:, None]
