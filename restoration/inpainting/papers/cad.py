"""Controlled anisotropic diffusion (thesis 6.2): paint flows across a crack, never along it.

The thesis gives only an outline. Here:
- The crack's direction comes from the mask's structure tensor.
- Diffusion starts from a harmonic fill, and stops after at most 200 steps. A wide loss has no direction, and
  stays near that start.
"""

import cv2
import numpy as np
from scipy import sparse
from skimage.feature import structure_tensor

from restoration.inpainting.membrane import membrane

_EDGE = 0.25  # K: the difference at which Perona and Malik's conduction has fallen to a half
_RATE = 0.45  # λ, stable below a half
_MOST_ITERATIONS = 200


def fill(image: np.ndarray, mask: np.ndarray, usable: np.ndarray, depth: float) -> np.ndarray:
    """`depth` is half the width, in px, of the widest crack; diffusion takes its square to cross it."""
    start = membrane(np.moveaxis(image, 2, 0).copy(), mask | ~usable)
    paint, holes = np.moveaxis(start, 0, 2).reshape(mask.size, -1).copy(), np.flatnonzero(mask)
    points, normals = np.argwhere(mask).T, _normals(mask, sigma=float(np.clip(depth, 2, 8)))
    sides = [_sampler(points + sign * normals, mask.shape) for sign in (1, -1)]
    values = paint[holes]
    fixed = [side @ (paint * ~mask.reshape(-1, 1)) for side in sides]
    moving = [side[:, holes] for side in sides]
    for _ in range(int(min(20 + 4 * depth**2, _MOST_ITERATIONS))):
        steps = [outer + inner @ values - values for outer, inner in zip(fixed, moving, strict=True)]
        values += _RATE * sum(step / (1 + np.square(step / _EDGE)) for step in steps)
    paint[holes] = values
    return paint.reshape(image.shape)


def _normals(mask: np.ndarray, sigma: float) -> np.ndarray:
    """The unit vector across the crack, (2, masked pixels), from the structure tensor of the crack map."""
    smooth = np.pad(cv2.GaussianBlur(mask.astype(np.float32), (0, 0), 1), 1, mode="edge")
    down, mixed, across = (part[1:-1, 1:-1][mask] for part in structure_tensor(smooth, sigma, mode="nearest"))
    angle = np.arctan2(2 * mixed, down - across) / 2
    return np.array([np.cos(angle), np.sin(angle)])


def _sampler(points: np.ndarray, shape: tuple[int, ...]) -> sparse.csr_array:
    """The matrix that reads a flat picture at `points` (2, n), by bilinear interpolation."""
    corners = np.floor(points).astype(int)[:, :, None] + np.array([[[0, 0, 1, 1]], [[0, 1, 0, 1]]])
    weights = (1 - np.abs(corners - points[:, :, None])).prod(axis=0).astype(np.float32)
    pixels = np.ravel_multi_index(tuple(corners), shape, mode="clip")
    rows = np.arange(0, pixels.size + 1, 4)
    return sparse.csr_array((weights.ravel(), pixels.ravel(), rows), (len(pixels), shape[0] * shape[1]))
