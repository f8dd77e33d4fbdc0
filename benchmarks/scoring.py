"""Figures of quality, from a tool's answer and the truth."""

import numpy as np
from scipy import ndimage
from skimage.morphology import disk

_TOLERANCE = 2  # px


def detection_scores(found: np.ndarray, damage: np.ndarray, centre: np.ndarray) -> dict[str, float]:
    """Precision counts marks near damage, and recall centre lines near marks; width is not judged."""
    precision, recall = _share_near(found, damage), _share_near(centre, found)
    f1 = 2 * precision * recall / (precision + recall) if precision + recall else 0.0
    return {"F1": f1, "precision": precision, "recall": recall}


def _share_near(pixels: np.ndarray, target: np.ndarray) -> float:
    reached = pixels & ndimage.binary_dilation(target, disk(_TOLERANCE))
    return np.count_nonzero(reached) / max(np.count_nonzero(pixels), 1)


def psnr(image: np.ndarray, truth: np.ndarray) -> float:
    """In dB, of 8-bit values; 100 for no error."""
    error = np.square(image - truth.astype(np.float64)).mean() / 255**2
    return float(-10 * np.log10(max(error, 1e-10)))


def fill_scores(filled: np.ndarray, clean: np.ndarray, mask: np.ndarray) -> dict[str, float]:
    """Texture is the fill's mean absolute Laplacian over the true paint's: 1 is right, 0 a smear."""
    scores = {"PSNR": psnr(filled[mask], clean[mask])}
    core = ndimage.binary_erosion(mask)  # where the Laplacian sees filled pixels alone
    if true_detail := _detail(clean, core):
        scores["texture"] = _detail(filled, core) / true_detail
    return scores


def _detail(image: np.ndarray, where: np.ndarray) -> float:
    return float(np.abs(ndimage.laplace(image.mean(axis=2)))[where].sum())
