"""Islands: areas of paint enclosed by cracks. Those that cross tiles are joined exactly, whatever their size."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restoration.craquelure.sizes import histogram


class Islands(NamedTuple):
    """The islands of a rectangle. Paint that touches its sides is still open, and numbered from 1."""

    diameters: np.ndarray  # histogram of the closed ones, as circles of the same area
    enclosed: float  # px that they cover
    open_areas: np.ndarray  # px by number; infinite for paint that can never be an island
    sides: tuple[np.ndarray, ...]  # the numbers along the top, left, bottom and right; 0 on a crack


def without_pinholes(cracks: np.ndarray, smallest_island: int) -> np.ndarray:
    """uint8 copy of a bool map. A speck of paint inside a crack would count as an island and two junctions."""
    labels, areas = _label(cracks)
    is_crack = areas < smallest_island
    is_crack[0] = True
    return is_crack.view(np.uint8).take(labels)


def find_islands(cracks: np.ndarray, usable: np.ndarray | None) -> Islands:
    labels, areas = _label(cracks)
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


def _label(cracks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Paint is 4-connected, since a crack that steps diagonally still parts it."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats((cracks == 0).view(np.uint8), connectivity=4)
    return labels, boxes[:, cv2.CC_STAT_AREA].astype(float)


def _settled(areas: np.ndarray, sides: tuple[np.ndarray, ...]) -> Islands:
    """Count the paint that touches no side, and number the rest anew."""
    is_open = np.zeros(areas.size, bool)
    is_open[np.concatenate([[0], *sides])] = True
    numbers = (np.cumsum(is_open) - 1).astype(np.int32)
    closed = areas[~is_open & np.isfinite(areas)]
    diameters = histogram(np.sqrt(4 * closed / np.pi))
    return Islands(diameters, float(closed.sum()), areas[is_open], tuple(numbers[side] for side in sides))
