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
    return _solved(planes.copy(), holes, sweeps)


def rough_membrane(plane: np.ndarray, holes: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The membrane of one (rows, columns) plane at the flat indices `pixels`.

    It is solved at half the resolution, which averages out noise.
    """
    return doubled_at(_solved(*halved(plane[None], holes), _ROUGH_SWEEPS), pixels, holes.shape[1])[0]


def _solved(planes: np.ndarray, holes: np.ndarray, sweeps: int) -> np.ndarray:
    """As `membrane`, in place."""
    pixels = np.flatnonzero(holes)
    if len(pixels) == holes.size:
        planes[:] = 0
    elif len(pixels):
        guess = doubled_at(_solved(*halved(planes, holes), sweeps), pixels, holes.shape[1])
        _relax(planes.reshape(len(planes), -1), pixels, guess, len(holes), holes.shape[1], sweeps)
    return planes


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
def doubled_at(planes: np.ndarray, pixels: np.ndarray, columns: int) -> np.ndarray:
    """(C, n): `doubled` of each plane, at the ascending flat indices `pixels` of a picture `columns` wide."""
    values, near, far = np.empty((len(planes), len(pixels)), np.float32), np.float32(0.75), np.float32(0.25)
    for c in range(len(planes)):
        y = 0
        for n in range(len(pixels)):
            while pixels[n] >= (y + 1) * columns:
                y += 1
            x = pixels[n] - y * columns
            i, j = np.uint64(y >> 1), np.uint64(x >> 1)
            other_i = np.uint64(min(max((y >> 1) + 2 * (y & 1) - 1, 0), planes.shape[1] - 1))
            other_j = np.uint64(min(max((x >> 1) + 2 * (x & 1) - 1, 0), planes.shape[2] - 1))
            here = near * planes[c, i, j] + far * planes[c, i, other_j]
            values[c, n] = near * here + far * (
                near * planes[c, other_i, j] + far * planes[c, other_i, other_j]
            )
    return values


@kernel
def _relax(
    planes: np.ndarray, pixels: np.ndarray, guess: np.ndarray, rows: int, columns: int, sweeps: int
) -> None:
    """Gauss-Seidel sweeps of Laplace's equation over the flat indices `pixels` of flat `planes`.

    They run on a list of the unknowns, which fits in the processor's cache where the picture does not.
    """
    count = len(pixels)
    # Of each pixel's four neighbours: the flat index, and the place in the list, which is `count` if known.
    places, links = np.empty((count, 4), np.uint32), np.empty((count, 4), np.uint32)
    y = above = below = 0
    for n in range(count):
        at = pixels[n]
        while at >= (y + 1) * columns:
            y += 1
        up, down = at - columns * (y > 0), at + columns * (y < rows - 1)
        left, right = at - (at > y * columns), at + (at < (y + 1) * columns - 1)
        while pixels[above] < at - columns:
            above += 1
        while pixels[below] < at + columns and below < count - 1:
            below += 1
        for k, (place, link) in enumerate(
            ((up, above), (down, below), (right, min(n + 1, count - 1)), (left, max(n - 1, 0)))
        ):
            places[n, k], links[n, k] = place, n if place == at else link if pixels[link] == place else count
    channels = len(planes)
    values, boundary = np.zeros((count + 1, channels), np.float32), np.empty((count, channels), np.float32)
    for c in range(channels):
        for n in range(count):
            values[n, c], planes[c, np.uint64(pixels[n])] = guess[c, n], 0
        for n in range(count):
            upright = planes[c, places[n, 0]] + planes[c, places[n, 1]]
            boundary[n, c] = upright + planes[c, places[n, 2]] + planes[c, places[n, 3]]
    for _ in range(sweeps):
        for n in range(count):
            up, down, right, left = links[n, 0], links[n, 1], links[n, 2], links[n, 3]
            for c in range(channels):
                total = boundary[n, c] + values[up, c] + values[down, c] + values[right, c] + values[left, c]
                values[n, c] = total * np.float32(0.25)
    for c in range(channels):
        for n in range(count):
            planes[c, np.uint64(pixels[n])] = values[n, c]
