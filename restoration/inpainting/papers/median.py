"""Order-statistics filling (thesis 6.2): each missing pixel takes the median of its known neighbours."""

import numpy as np
from scipy import ndimage

_HALF = 2  # px: a 5 x 5 window
_BATCH = 1 << 16  # pixels


def fill(image: np.ndarray, mask: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Fill each hole from its edge inwards, one ring of pixels at a time."""
    known = usable & ~mask
    depth, nearest = ndimage.distance_transform_cdt(~known, return_indices=True)
    paint = np.where(known[..., None], image, np.float32(np.nan))
    paint = np.pad(paint, ((_HALF, _HALF), (_HALF, _HALF), (0, 0)), constant_values=np.nan)
    windows = np.lib.stride_tricks.sliding_window_view(paint, (2 * _HALF + 1,) * 2, axis=(0, 1))
    result, holes = paint[_HALF:-_HALF, _HALF:-_HALF], np.argwhere(mask)
    order = np.argsort(depth[mask], kind="stable")
    for layer in np.split(holes[order], np.flatnonzero(np.diff(depth[mask][order])) + 1):
        batches = np.array_split(layer, len(layer) // _BATCH + 1)
        medians = np.concatenate([_medians(windows[*batch.T]) for batch in batches])
        # A pixel amid unusable ones has no known neighbour.
        result[*layer.T] = np.where(np.isnan(medians), image[*nearest[:, *layer.T]], medians)
    return result


def _medians(windows: np.ndarray) -> np.ndarray:
    """`nanmedian` over the last two axes, which in NumPy is slow and warns of empty windows."""
    values = np.sort(windows.reshape(*windows.shape[:2], -1), axis=2)
    count = np.count_nonzero(~np.isnan(values), axis=2, keepdims=True)
    return np.take_along_axis(values, np.concatenate([count - 1, count], axis=2) // 2, axis=2).mean(axis=2)
