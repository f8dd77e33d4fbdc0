"""Textons, and adaptive blocks described by their histograms (thesis 5.2 and A.5.2)."""

import numpy as np

from restoration import kmeans
from restoration.context.blocks import Context, adaptive_blocks, cell_sums
from restoration.context.gabor import gabor_magnitudes
from restoration.windows import Window

SIMILAR = 0.15  # T_b: the largest chi-square between blocks of one context
_TEXTONS = 16
_PIXELS = 8000
_WEBER = 0.03  # the response at which contrast begins to be compressed


def learn_textons(samples: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Up to 16 K-means centres, (K, 18), of the responses of (unit image, mask) pairs outside their masks."""
    random, chosen = np.random.default_rng(0), []
    for image, mask in samples:
        responses = gabor_magnitudes(image, ~mask)[~mask]
        chosen.append(responses[random.permutation(len(responses))[: _PIXELS // len(samples) + 1]])
    responses = _normalised(np.concatenate(chosen))
    if not len(responses):
        return np.zeros((1, responses.shape[1]), np.float32)
    return kmeans.fit_centres(responses, _TEXTONS)


def chi_square(histogram: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Eq. 5.9, along the last axis."""
    return 0.5 * ((histogram - others) ** 2 / np.maximum(histogram + others, 1e-12)).sum(axis=-1)


class TextonContext(Context):
    def __init__(self, magnitudes: np.ndarray, known: np.ndarray, textons: np.ndarray) -> None:
        responses = _normalised(magnitudes.reshape(known.size, -1))
        nearest = kmeans.nearest(responses, textons).reshape(known.shape)
        counts = np.stack([cell_sums((nearest == texton) & known) for texton in range(len(textons))], axis=2)
        pixels, area = counts.sum(axis=2), cell_sums(np.ones_like(known))

        def differ(*halves: Window) -> bool:
            first, second = (counts[half.slices].sum(axis=(0, 1)) for half in halves)
            return bool(chi_square(first / max(first.sum(), 1), second / max(second.sum(), 1)) > SIMILAR)

        super().__init__(adaptive_blocks(pixels, area, differ), counts, pixels, area)

    def _distance(self, mean: np.ndarray, others: np.ndarray) -> np.ndarray:
        return chi_square(mean, others)

    def _alike(self, dissimilarities: np.ndarray) -> np.ndarray:
        """Eq. 5.12."""
        return dissimilarities <= SIMILAR


def _normalised(responses: np.ndarray) -> np.ndarray:
    """Contrast normalisation, eq. A.6."""
    norm = np.maximum(np.sqrt(np.einsum("ij,ij->i", responses, responses)), 1e-9)
    return responses * (np.log1p(norm / _WEBER) / norm)[:, None]
