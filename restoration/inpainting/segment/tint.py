"""The faint tint just outside a crack map: the crack's own blur, or the halo of a sharpened scan.

It is too weak to see pixel by pixel, yet a fill spreads it over the whole crack as a ghost network. It shows
as a mean step from each ring of pixels around the mask to the next, where clean paint has none.
"""

import cv2
import numpy as np

from restoration.jit import kernel

_RINGS = 3
_CELL = 16  # px
_AROUND = 1.5  # cells over which steps are averaged
_DOUBT = 4.0  # standard errors that a step must exceed; generous, since neighbouring steps are related


def remove_tint(planes: np.ndarray, mask: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Subtract the tint from the `known` pixels of `planes` (C, rows, columns) near `mask`, in place.

    Returns the pixels that touch the mask where there was a tint: it varies, so they remain less trustworthy.
    """
    rings = cv2.distanceTransform((~mask).view(np.uint8), cv2.DIST_L1, 3, dstType=cv2.CV_8U) * known
    cells = (-(-mask.shape[0] // _CELL), -(-mask.shape[1] // _CELL))
    sums = np.zeros((_RINGS, len(planes) + 2, *cells), np.float32)
    _sum_steps(planes, rings, sums)
    for grid in sums.reshape(-1, *cells):
        # Scaled so that the counts remain the number of independent steps in the mean.
        grid[:] = cv2.GaussianBlur(grid, (0, 0), _AROUND, borderType=cv2.BORDER_CONSTANT) * (
            4 * np.pi * _AROUND**2
        )
    counts = sums[:, -1:] + 1
    steps, error = sums[:, :-2] / counts, sums[:, -2:-1] / counts**2
    steps *= np.maximum(1 - _DOUBT**2 * error / (np.square(steps).sum(1, keepdims=True) + 1e-20), 0)
    _subtract(planes, rings, np.ascontiguousarray(np.cumsum(steps[::-1], axis=0)[::-1]))
    tinted = steps[0].any(0).repeat(_CELL, 0).repeat(_CELL, 1)
    return (rings == 1) & tinted[: len(rings), : rings.shape[1]]


@kernel
def _sum_steps(planes: np.ndarray, rings: np.ndarray, sums: np.ndarray) -> None:
    """For each ring and cell: the steps to the next ring in each plane, their squares, and their number."""
    channels, rows, columns = planes.shape
    for y in range(1, rows - 1):
        for x in range(1, columns - 1):
            ring = rings[y, x]
            if not 1 <= ring <= _RINGS:
                continue
            for i, j in ((y - 1, x), (y + 1, x), (y, x - 1), (y, x + 1)):
                if rings[i, j] == ring + 1:
                    for c in range(channels):
                        step = planes[c, y, x] - planes[c, i, j]
                        sums[ring - 1, c, y // _CELL, x // _CELL] += step
                        sums[ring - 1, channels, y // _CELL, x // _CELL] += step * step
                    sums[ring - 1, channels + 1, y // _CELL, x // _CELL] += 1


@kernel
def _subtract(planes: np.ndarray, rings: np.ndarray, tints: np.ndarray) -> None:
    channels, rows, columns = planes.shape
    for y in range(rows):
        for x in range(columns):
            if 1 <= rings[y, x] <= _RINGS:
                for c in range(channels):
                    planes[c, y, x] -= tints[rings[y, x] - 1, c, y // _CELL, x // _CELL]
