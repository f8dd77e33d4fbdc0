"""Finds the passages that the crack network covers, so that uncracked paint does not dilute its spacing."""

import numpy as np
from scipy import ndimage

_STRAY = 0.25  # of the typical density; a cell with less holds stray cracks and no network
_BRIDGED = 2  # spacings; a narrower gap is an island of the network


def cracked_passages(lengths: np.ndarray, areas: np.ndarray, cell: int, mesh: float) -> np.ndarray:
    """bool: the cells of the density map that lie in a network.

    `lengths` of crack and `areas` are by cell; `cell` is their side and `mesh` a typical gap between cracks.
    All are in px.
    """
    if not lengths.any():
        return np.zeros(lengths.shape, bool)
    density = lengths / np.maximum(areas, 1)
    order = np.argsort(density, axis=None)
    passed = np.cumsum(lengths.ravel()[order])
    typical = density.ravel()[order[np.searchsorted(passed, passed[-1] / 2)]]  # half the length lies denser
    gap = int(max(_BRIDGED * np.pi / 2 / typical, mesh) / cell)
    dense = np.pad(density >= _STRAY * typical, gap, "reflect")
    closed = ndimage.grey_closing(dense, gap + 1)
    return closed[gap : gap + len(lengths), gap : gap + lengths.shape[1]]
