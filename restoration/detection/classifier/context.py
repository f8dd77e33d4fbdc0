"""The encoder's tokens for a working picture: one for each 2 x 2 cells.

The encoder sees windows on a grid that is fixed to the scan, so that every tile gets the same tokens.
"""

from collections.abc import Callable

import numpy as np
from scipy.ndimage import gaussian_filter1d

from restoration.detection.classifier.inputs import Lookup
from restoration.detection.working import BLOCK
from restoration.encoder import CHANNELS
from restoration.windows import Window

Encode = Callable[[np.ndarray, int, int], np.ndarray]  # as `encoder.tokens.Encoder`

STEP = BLOCK  # working px a token; half of it would cost four times as much, and gains little
_SIDE = 512  # working px along a window; attention grows with the square of its tokens
_LARGEST = 1024  # px of the scan along a window, which bounds what a tile reads around itself
SMOOTHING = 1.0  # for detection: single tokens are noisy, and jump at the edges of windows
_RADIUS = 2  # tokens
MARGIN = 64  # working px around a tile within which the classifier's verdicts bear on it


def side(factor: int) -> int:
    """Of the windows, in working px, when the scan is reduced `factor` times."""
    least = 2 * STEP
    return max(min(_SIDE, _LARGEST // factor) // least, 1) * least


def tokens(
    encode: Encode, picture: np.ndarray, windows: list[Window], centres: np.ndarray, smoothing: float = 0
) -> Lookup:
    """The tokens at the (2, n) rows and columns `centres` of the working `picture`.

    The `windows` tile a rectangle; beyond it, the nearest token serves. `smoothing` is a Gaussian's sigma,
    in tokens.
    """
    whole = Window.whole(picture.shape)
    windows = [window.clipped(whole) for window in windows if window.clipped(whole).area]
    seen = Window.around(windows)
    grid = np.empty((seen.shape[0] // STEP, seen.shape[1] // STEP, CHANNELS), np.float32)
    for window in windows:
        cells = Window(*(side // STEP for side in window.moved(-seen.top, -seen.left)))
        grid[cells.slices] = encode(picture[window.slices], *cells.shape)
    if smoothing:  # as two matrix products, which are quicker than a filter on so many channels
        down, across = (
            gaussian_filter1d(np.eye(side, dtype=np.float32), smoothing, 0, mode="nearest", radius=_RADIUS)
            for side in grid.shape[:2]
        )
        grid = across @ np.tensordot(down, grid, 1)
    places = tuple((centres - np.array(seen[:2])[:, None]) // STEP)
    return Lookup(grid.reshape(-1, CHANNELS), np.ravel_multi_index(places, grid.shape[:2], "clip"))
