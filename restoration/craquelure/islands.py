"""Islands: areas of paint enclosed by cracks. Those that cross tiles are joined, however large."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restoration.craquelure.paint import Paint
from restoration.craquelure.sizes import added, histogram
from restoration.windows import Window


class Islands(NamedTuple):
    """The islands of a rectangle. Paint that touches its sides is still open, and numbered from 1."""

    diameters: np.ndarray  # histogram of the closed ones, as circles of the same area
    enclosed: float  # px that they cover
    open_areas: np.ndarray  # px by number; infinite for paint that can never be an island
    sides: tuple[np.ndarray, ...]  # the numbers along the top, left, bottom and right; 0 on a crack


def find_islands(paint: Paint, tile: Window, cracks: np.ndarray, usable: np.ndarray | None) -> Islands:
    """The bool maps are over the tile. What `paint` connects by way of the halo is truly connected."""
    areas = paint.areas(tile)
    if usable is not None:  # one pixel of each unusable stretch of a row will do
        starts = ~usable
        starts[:, 1:] &= usable[:, :-1] | cracks[:, :-1]
        rows, columns = np.divmod(np.flatnonzero(starts), tile.shape[1])
        areas[paint.labels_at(rows + tile.top, columns + tile.left)] = np.inf
    rows, columns = np.arange(tile.top, tile.bottom), np.arange(tile.left, tile.right)
    sides = (tile.top, columns), (rows, tile.left), (tile.bottom - 1, columns), (rows, tile.right - 1)
    return _settled(areas, tuple(paint.labels_at(*side) for side in sides))


def join_islands(first: Islands, second: Islands, axis: int) -> Islands:
    """`second` lies below `first` (axis 0) or to its right (axis 1), and shares that whole side."""
    areas = np.concatenate([first.open_areas, second.open_areas])
    near, offset = first.sides, np.intp(first.open_areas.size)
    far = [np.where(side > 0, side + offset, 0) for side in second.sides]
    touching = (near[axis + 2] > 0) & (far[axis] > 0)
    links = np.append(near[axis + 2][touching], 0), np.append(far[axis][touching], offset)
    matrix = coo_array((np.ones(links[0].size, bool), links), shape=(areas.size, areas.size))
    merged = connected_components(matrix, directed=False)[1]  # the cracks, number 0, stay number 0
    sides = [np.concatenate(pair) for pair in zip(near, far, strict=True)]
    sides[axis], sides[axis + 2] = near[axis], far[axis + 2]
    joined = _settled(np.bincount(merged, areas), tuple(merged[side] for side in sides))
    return joined._replace(
        diameters=added(first.diameters, second.diameters, joined.diameters),
        enclosed=first.enclosed + second.enclosed + joined.enclosed,
    )


def _settled(areas: np.ndarray, sides: tuple[np.ndarray, ...]) -> Islands:
    """Count the paint that touches no side, and number the rest anew."""
    is_open = np.zeros(areas.size, bool)
    is_open[np.concatenate([[0], *sides])] = True
    numbers = (np.cumsum(is_open) - 1).astype(np.min_scalar_type(is_open.sum()))
    closed = areas[~is_open & np.isfinite(areas) & (areas > 0)]
    diameters = histogram(np.sqrt(4 * closed / np.pi))
    return Islands(diameters, float(closed.sum()), areas[is_open], tuple(numbers[side] for side in sides))
