"""Segmentation into classes of paint: K-means start, Gaussian evidence, Potts prior (thesis 6.6.2)."""

import cv2
import numpy as np

from restoration import kmeans
from restoration.jit import kernel
from restoration.mrf.fields import PottsGrid
from restoration.mrf.inference import infer
from restoration.windows import Window

_SAMPLE = 10_000
_TILE = 176  # px: the beliefs stay in the processor's cache; the halo makes the result the same
_LEAST_SIGMA = 1 / 255  # a perfectly flat class would otherwise have infinite evidence


def fit_classes(pixels: np.ndarray, classes: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit classes of paint by K-means.

    Parameters
    ----------
    pixels : ndarray of float32, (n, C)
        From 0 to 1.
    classes : int
        K. Fewer are returned if there are fewer distinct colours.

    Returns
    -------
    means, sigmas : ndarray of float32, (K, C)
        Each class's mean and standard deviation, the darkest first.
    """
    pixels = np.asarray(pixels if len(pixels) else np.zeros((1, pixels.shape[1])), np.float32)
    labels = kmeans.nearest(pixels, kmeans.fit_centres(pixels[:: len(pixels) // _SAMPLE + 1], classes))
    groups = sorted((pixels[labels == label] for label in np.unique(labels)), key=lambda group: group.mean())
    means = np.array([group.mean(axis=0, dtype=np.float64) for group in groups], np.float32)
    sigmas = np.array([group.std(axis=0, dtype=np.float64) for group in groups], np.float32)
    return means, np.maximum(sigmas, _LEAST_SIGMA)


def segment(
    image: np.ndarray,
    means: np.ndarray,
    sigmas: np.ndarray,
    *,
    known: np.ndarray | None = None,
    smoothness: float = 1.0,
    iterations: int = 4,
    inference: str = "ncmp",
) -> np.ndarray:
    """Assign each pixel to a class of paint.

    Parameters
    ----------
    image : ndarray of float32, (rows, columns, C)
    means, sigmas : ndarray, (K, C)
        From `fit_classes`.
    known : ndarray of bool, (rows, columns), optional
        Other pixels carry no evidence, and start in the class of the nearest known pixel.
    smoothness : float
        The cost of each pair of unlike labels among a pixel's eight neighbours.
    iterations, inference
        As `iterations` and `method` of `infer`.

    Returns
    -------
    ndarray of uint8, (rows, columns)
    """
    labels, whole = np.zeros(image.shape[:2], np.uint8), Window.whole(image.shape)
    known = np.ones(whole.shape, bool) if known is None else known
    if not known.any():
        return labels
    if not known.all():
        image = np.take(image.reshape(known.size, -1), _nearest(known), axis=0)
    for tile in whole.tiles(_TILE):
        around = tile.grown(iterations * (4 if inference == "icm" else 1)).clipped(whole)
        start = _gaussian_costs(image[around.slices], means, sigmas)
        field = PottsGrid(start * known[around.slices].astype(np.float32), smoothness)
        labels[tile.slices] = infer(field, inference, iterations=iterations, start=start)[tile.within(around)]
    return labels


def _gaussian_costs(image: np.ndarray, means: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    """The negative logarithm of eq. 6.3, the channels taken as independent: (K, rows, columns)."""
    planes = np.ascontiguousarray(np.moveaxis(image, 2, 0), np.float32).reshape(image.shape[2], -1)
    costs = _gaussian_kernel(planes, np.array(means, np.float32), np.array(sigmas, np.float32))
    return costs.reshape(-1, *image.shape[:2])


@kernel
def _gaussian_kernel(planes: np.ndarray, means: np.ndarray, sigmas: np.ndarray) -> np.ndarray:
    costs = np.zeros((len(means), planes.shape[1]), np.float32)
    for label in range(len(means)):
        for channel in range(len(planes)):
            mean, sigma = means[label, channel], sigmas[label, channel]
            floor, weight = np.log(sigma), np.float32(0.5) / (sigma * sigma)
            for pixel in range(planes.shape[1]):
                error = planes[channel, pixel] - mean
                costs[label, pixel] += floor + weight * error * error
    return costs


def _nearest(known: np.ndarray) -> np.ndarray:
    """For each pixel, the flat index of the nearest known one."""
    _, order = cv2.distanceTransformWithLabels(
        (~known).view(np.uint8), cv2.DIST_L2, 3, labelType=cv2.DIST_LABEL_PIXEL
    )
    return np.flatnonzero(known).take(np.asarray(order, np.int32) - 1)
