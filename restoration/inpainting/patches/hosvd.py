"""Joint filtering of a node's candidate patches by higher-order SVD (Ghorai et al. 2018, III-B)."""

import numpy as np

_RARE = 30  # v: coefficients of a size met fewer times than this are no longer grain
_LEVELS = 255  # sizes are counted in 8-bit grey levels, as in the paper


def refined(stacks: np.ndarray) -> np.ndarray:
    """Each of the `stacks` (n, patches, rows, columns) without its middling coefficients."""
    bases = [_basis(stacks, axis) for axis in (1, 2, 3)]
    core = _products(stacks, *(basis.mT for basis in bases))
    sizes = np.abs(core).reshape(len(core), -1)
    count = sizes.shape[1]
    bins = count // _RARE + 1  # so many cannot all be common
    levels = np.minimum(sizes * _LEVELS, bins).astype(int) + np.arange(len(core))[:, None] * (bins + 1)
    frequencies = np.bincount(levels.ravel(), minlength=len(core) * (bins + 1)).reshape(len(core), -1)
    lower = (frequencies < _RARE).argmax(axis=1) / _LEVELS * np.sqrt(2 * np.log(count))
    upper = np.partition(sizes, -2, axis=1)[:, -2]
    middling = (sizes >= lower[:, None]) & (sizes <= upper[:, None])
    return _products(core * ~middling.reshape(core.shape), *bases)


def _basis(stacks: np.ndarray, axis: int) -> np.ndarray:
    """Left singular vectors of the unfolding along `axis`."""
    unfolded = np.moveaxis(stacks, axis, 1).reshape(len(stacks), stacks.shape[axis], -1).astype(np.float64)
    return np.linalg.eigh(unfolded @ unfolded.mT)[1].astype(np.float32)


def _products(stacks: np.ndarray, first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """The mode products of eq. 11."""
    count, patches, rows, columns = stacks.shape
    stacks = (first @ stacks.reshape(count, patches, -1)).reshape(count, -1, columns) @ third.mT
    by_row = stacks.reshape(count, patches, rows, columns).swapaxes(1, 2).reshape(count, rows, -1)
    return (second @ by_row).reshape(count, rows, patches, columns).swapaxes(1, 2)
