"""The encoder's tokens for a working picture: one for each 2 x 2 cells.

The encoder sees windows on a grid that is fixed to the scan, so that every tile gets the same tokens.
"""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d

from restoration.detection.classifier.inputs import Lookup
from restoration.detection.working import BLOCK
from restoration.encoder import CHANNELS
from restoration.windows import Window

Encode = Callable[[Window], np.ndarray]  # a window's (rows / STEP, columns / STEP, CHANNELS) tokens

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
    encode: Encode,
    windows: list[Window],
    centres: np.ndarray,
    smoothing: float = 0,
    needed: np.ndarray | None = None,
) -> tuple[Lookup, np.ndarray]:
    """The tokens at the (2, n) rows and columns `centres`, and whether each is valid. All is in working px.

    The `windows` tile a rectangle; beyond it, the nearest token serves. `smoothing` is a Gaussian's sigma,
    in tokens. Only the windows that bear on the `needed` centres are encoded.
    """
    seen = Window.around(windows)
    shape, reach = (seen.shape[0] // STEP, seen.shape[1] // STEP), np.ones((2 * _RADIUS + 1,) * 2, np.uint8)
    places = np.ravel_multi_index(tuple((centres - np.array(seen[:2])[:, None]) // STEP), shape, "clip")
    grid, (wanted, known) = np.zeros((*shape, CHANNELS), np.float32), np.zeros((2, *shape), np.uint8)
    wanted.flat[places if needed is None else places[needed]] = 1
    near = cv2.dilate(wanted, reach)
    for window in windows:
        cells = Window(*(side // STEP for side in window.moved(-seen.top, -seen.left))).slices
        if near[cells].any():
            grid[cells], known[cells] = encode(window), 1
    if smoothing:  # as two matrix products, which are quicker than a filter on so many channels
        down, across = (
            gaussian_filter1d(np.eye(side, dtype=np.float32), smoothing, 0, mode="nearest", radius=_RADIUS)
            for side in shape
        )
        grid = across @ np.tensordot(down, grid, 1)
    return Lookup(grid.reshape(-1, CHANNELS), places), cv2.erode(known, reach).take(places) > 0
