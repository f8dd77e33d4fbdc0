"""The windows that the survey reads."""

from collections.abc import Callable

import numpy as np

from restoration.windows import Window

# A window's view, (rows, columns, 1 or 3) from 0 to 1, and where it is opaque (None: everywhere).
Reader = Callable[[Window], tuple[np.ndarray, np.ndarray | None]]


def scatter(area: Window, side: int, count: int) -> list[Window]:
    """Up to about `count` windows that do not overlap: one at a seeded place in each cell of a grid."""
    rng = np.random.default_rng(0)
    rows, columns = area.shape
    down = int(np.clip(round(np.sqrt(count * rows / columns)), 1, max(min(rows // side, count), 1)))
    across = int(np.clip(round(count / down), 1, max(columns // side, 1)))
    height, width = min(side, rows), min(side, columns)
    windows = []
    for i, j in np.ndindex(down, across):
        top = area.top + i * rows // down + int(rng.random() * (rows // down - height + 1))
        left = area.left + j * columns // across + int(rng.random() * (columns // across - width + 1))
        windows.append(Window(top, left, top + height, left + width))
    return windows
