"""Joins points into marks. The same rule serves within a tile and between tiles."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

_STRIDE = 2**24  # cells; more than any picture has on a side


def groups(points: np.ndarray, cell: int) -> list[np.ndarray]:
    """Points belong together if they have one sign and lie in touching squares of `cell` px.

    `points` has the fields x, y and sign. Each group is sorted by row and column.
    """
    if not len(points):
        return []
    points = points[np.lexsort((points["x"], points["y"]))]
    sign, y, x = (points[name].astype(np.int64) for name in ("sign", "y", "x"))
    cells, cell_of = np.unique((sign * _STRIDE + y // cell) * _STRIDE + x // cell, return_inverse=True)
    wanted = cells[:, None] + (1, _STRIDE - 1, _STRIDE, _STRIDE + 1)
    nearest = np.searchsorted(cells, wanted).clip(max=len(cells) - 1)
    one, way = np.nonzero(cells[nearest] == wanted)
    links = coo_array((np.ones(len(one), bool), (one, nearest[one, way])), shape=(len(cells),) * 2)
    labels = connected_components(links, directed=False)[1][cell_of]
    return np.split(points[np.argsort(labels, kind="stable")], np.cumsum(np.bincount(labels))[:-1])
