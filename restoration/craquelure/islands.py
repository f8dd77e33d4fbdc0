"""Islands: areas of paint enclosed by cracks. Those that cross tiles are joined, however large."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restoration.craquelure.sizes import histogram
from restoration.jit import kernel


class Islands(NamedTuple):
    """The islands of a rectangle. Paint that touches its sides is still open, and numbered from 1."""

    diameters: np.ndarray  # histogram of the closed ones, as circles of the same area
    enclosed: float  # px that they cover
    open_areas: np.ndarray  # px by number; infinite for paint that can never be an island
    sides: tuple[np.ndarray, ...]  # the numbers along the top, left, bottom and right; 0 on a crack


def label_paint(cracks: np.ndarray, smallest_island: int) -> np.ndarray:
    """int32: a number for each connected area of paint, and 0 on the `cracks` (bool).

    Paint is 4-connected, since a crack that steps diagonally still parts it. A speck of paint in a crack
    would make an island and two junctions, and so counts as crack.
    """
    count, labels = cv2.connectedComponents((~cracks).view(np.uint8), connectivity=4)
    numbers = np.arange(count, dtype=np.int32) * (_areas(labels, count) >= smallest_island)
    _renumber(labels.reshape(-1), numbers)
    return labels


def find_islands(labels: np.ndarray, usable: np.ndarray | None) -> Islands:
    """`labels`: a tile cut from `label_paint`. What they connect by way of the halo is truly connected."""
    areas = _areas(np.ascontiguousarray(labels), int(labels.max()) + 1).astype(float)
    if usable is not None:
        areas[labels[~usable]] = np.inf
    return _settled(areas, (labels[0], labels[:, 0], labels[-1], labels[:, -1]))


def join_islands(first: Islands, second: Islands, axis: int) -> Islands:
    """`second` lies below `first` (axis 0) or to its right (axis 1), and shares that whole side."""
    areas = np.concatenate([first.open_areas, second.open_areas])
    near, far = first.sides, [np.where(side > 0, side + first.open_areas.size, 0) for side in second.sides]
    touching = (near[axis + 2] > 0) & (far[axis] > 0)
    links = np.append(near[axis + 2][touching], 0), np.append(far[axis][touching], first.open_areas.size)
    matrix = coo_array((np.ones(links[0].size, bool), links), shape=(areas.size, areas.size))
    merged = connected_components(matrix, directed=False)[1]  # the cracks, number 0, stay number 0
    sides = [np.concatenate(pair) for pair in zip(near, far, strict=True)]
    sides[axis], sides[axis + 2] = near[axis], far[axis + 2]
    joined = _settled(np.bincount(merged, areas), tuple(merged[side] for side in sides))
    return joined._replace(
        diameters=first.diameters + second.diameters + joined.diameters,
        enclosed=first.enclosed + second.enclosed + joined.enclosed,
    )


def _settled(areas: np.ndarray, sides: tuple[np.ndarray, ...]) -> Islands:
    """Count the paint that touches no side, and number the rest anew."""
    is_open = np.zeros(areas.size, bool)
    is_open[np.concatenate([[0], *sides])] = True
    numbers = (np.cumsum(is_open) - 1).astype(np.int32)
    closed = areas[~is_open & np.isfinite(areas) & (areas > 0)]
    diameters = histogram(np.sqrt(4 * closed / np.pi))
    return Islands(diameters, float(closed.sum()), areas[is_open], tuple(numbers[side] for side in sides))


@kernel
def _areas(labels: np.ndarray, count: int) -> np.ndarray:
    """np.bincount, without its copy to 64 bits."""
    areas = np.zeros(count, np.int64)
    for label in labels.flat:
        areas[np.uint32(label)] += 1
    return areas


@kernel
def _renumber(labels: np.ndarray, numbers: np.ndarray) -> None:
    for index in range(labels.size):
        labels[index] = numbers[np.uint32(labels[index])]
