"""The smooth first guess: a membrane stretched over every hole."""

import cv2
import numpy as np

from restoration.jit import kernel

_SWEEPS = 6


def membrane(planes: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """`planes` (C, rows, columns) with nearly harmonic values in `holes`, relaxed from coarse to fine."""
    filled = np.where(holes, np.float32(0), planes)
    if holes.all() or not holes.any():
        return filled
    coarse = membrane(*halved(filled, holes))
    for plane, guess in zip(filled, coarse, strict=True):
        np.copyto(plane, doubled(guess, holes.shape), where=holes)
    _relax(filled, np.flatnonzero(holes), _SWEEPS)
    return filled


def halved(planes: np.ndarray, holes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the known pixels in each 2 x 2 block, and the blocks that have none."""
    known = (~holes).astype(np.float32)
    share = _block_means(known)
    means = np.stack([_block_means(plane * known) for plane in planes])
    return means / np.maximum(share, np.float32(0.25)), share == 0


def doubled(plane: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Undo `halved` for one plane, by linear interpolation."""
    return cv2.resize(plane, None, fx=2, fy=2, interpolation=cv2.INTER_LINEAR)[: shape[0], : shape[1]]


def _block_means(plane: np.ndarray) -> np.ndarray:
    even = cv2.copyMakeBorder(plane, 0, plane.shape[0] % 2, 0, plane.shape[1] % 2, cv2.BORDER_REPLICATE)
    return cv2.resize(even, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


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
