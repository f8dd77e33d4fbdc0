"""Harmonic interpolation: solves Laplace's equation in every hole, with the paint around it as boundary.

The result, a "membrane", is the smooth first guess of the fills. It is found by Gauss-Seidel sweeps from
coarse to fine.
"""

import cv2
import numpy as np

from restoration.jit import kernel

_SWEEPS, _ROUGH_SWEEPS = 6, 2


def membrane(planes: np.ndarray, holes: np.ndarray, sweeps: int = _SWEEPS) -> np.ndarray:
    """`planes` (C, rows, columns) with nearly harmonic values in `holes`, relaxed from coarse to fine."""
    if holes.all():
        return np.zeros_like(planes)
    filled = planes.copy()
    if not holes.any():
        return filled
    coarse = membrane(*halved(filled, holes), sweeps)
    for plane, guess in zip(filled, coarse, strict=True):
        cv2.copyTo(doubled(guess, holes.shape), holes.view(np.uint8), plane)
    _relax(filled, np.flatnonzero(holes), sweeps)
    return filled


def rough_membrane(plane: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """The membrane of one (rows, columns) plane, solved at half the resolution, which averages out noise."""
    return doubled(membrane(*halved(plane[None], holes), _ROUGH_SWEEPS)[0], holes.shape)


@kernel
def halved(planes: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the known pixels in each 2 x 2 block, and the blocks that have none."""
    channels, rows, columns = planes.shape
    means = np.empty((channels, (rows + 1) // 2, (columns + 1) // 2), np.float32)
    empty, nothing = np.empty(means.shape[1:], np.bool_), np.float32(0)
    sums, counts = np.zeros(columns + 1, np.float32), np.zeros(columns + 1, np.float32)
    for row in range(len(empty)):
        upper, lower = 2 * row, min(2 * row + 1, rows - 1)
        for x in range(columns):
            counts[x] = 2 - np.int32(holes[upper, x]) - np.int32(holes[lower, x])
        for x in range(empty.shape[1]):
            empty[row, x] = counts[2 * x] + counts[2 * x + 1] == 0
        for c in range(channels):
            for x in range(columns):
                above, below = planes[c, upper, x], planes[c, lower, x]
                sums[x] = (nothing if holes[upper, x] else above) + (nothing if holes[lower, x] else below)
            for x in range(empty.shape[1]):
                count = max(counts[2 * x] + counts[2 * x + 1], np.float32(1))
                means[c, row, x] = (sums[2 * x] + sums[2 * x + 1]) / count
    return means, empty


def doubled(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `halved` for one plane, by linear interpolation."""
    return cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_LINEAR)[: shape[0], : shape[1]]


@kernel
def _relax(planes: np.ndarray, pixels: np.ndarray, sweeps: int) -> None:
    """Gauss-Seidel sweeps of Laplace's equation over the flat indices `pixels`."""
    channels, rows, columns = planes.shape
    ys = pixels // columns
    for _ in range(sweeps):
        for i in range(len(pixels)):
            y = ys[i]
            x = pixels[i] - y * columns
            up, down, left, right = (
                max(y - 1, 0),
                min(y + 1, rows - 1),
                max(x - 1, 0),
                min(x + 1, columns - 1),
            )
            for c in range(channels):
                total = planes[c, up, x] + planes[c, down, x] + planes[c, y, right] + planes[c, y, left]
                planes[c, y, x] = total * np.float32(0.25)
