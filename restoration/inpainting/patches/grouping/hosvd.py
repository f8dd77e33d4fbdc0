"""Joint filtering of a node's candidate patches by higher-order SVD (Ghorai et al. 2018, III-B)."""

import numpy as np

_RARE = 30  # v: coefficients of a size met fewer times than this are no longer grain
_LEVELS = 255  # sizes are counted in 8-bit grey levels, as in the paper


def refined(stack: np.ndarray) -> np.ndarray:
    """The `stack` (patches, rows, columns) without its middling coefficients."""
    bases = [_basis(stack, axis) for axis in range(3)]
    core = _products(stack, *(basis.T for basis in bases))
    sizes = np.abs(core)
    bins = core.size // _RARE + 1  # so many cannot all be common
    frequencies = np.bincount(np.minimum(sizes.ravel() * _LEVELS, bins).astype(int), minlength=bins + 1)
    lower = (frequencies < _RARE).argmax() / _LEVELS * np.sqrt(2 * np.log(core.size))
    upper = np.partition(sizes, -2, axis=None)[-2]
    return _products(core * ((sizes < lower) | (sizes > upper)), *bases)


def _basis(stack: np.ndarray, axis: int) -> np.ndarray:
    """Left singular vectors of the unfolding along `axis`."""
    unfolded = stack.swapaxes(0, axis).reshape(stack.shape[axis], -1).astype(np.float64)
    return np.linalg.eigh(unfolded @ unfolded.T)[1].astype(np.float32)


def _products(stack: np.ndarray, first: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """The mode products of eq. 11."""
    return second @ (first @ stack.reshape(len(stack), -1)).reshape(stack.shape) @ third.T
