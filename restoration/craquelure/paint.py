"""The connected areas of paint between the cracks, as runs of pixels along the rows.

A block has some fifty times fewer runs than pixels, so this is several times quicker than a map of labels.
"""

from typing import NamedTuple

import numpy as np

from restoration.jit import kernel
from restoration.windows import Window


class Paint(NamedTuple):
    """n runs, in reading order. Pixels are flat indices into `frame`."""

    frame: Window  # the map, with a border of 1 px that is not paint
    starts: np.ndarray  # (n,)
    stops: np.ndarray  # (n,) one past each run's last pixel
    labels: np.ndarray  # (n,) of the run's area, from 1 to n; 0 for a speck, which counts as crack

    def labels_at(self, rows: np.ndarray | int, columns: np.ndarray | int) -> np.ndarray:
        """At these pixels of the scan; 0 on a crack."""
        pixels = (rows - self.frame.top) * self.frame.shape[1] + columns - self.frame.left
        run = np.searchsorted(self.starts, pixels, "right")  # counted from 1
        return np.append(0, self.labels)[run] * (pixels < np.append(0, self.stops)[run])

    def areas(self, tile: Window) -> np.ndarray:
        """float (n + 1,): the px that each label has within a tile."""
        rows, columns = tile.within(self.frame)
        width = self.frame.shape[1]
        runs = slice(*np.searchsorted(self.starts, (rows.start * width, rows.stop * width)))
        left, right = (
            (ends[runs] % width).clip(columns.start, columns.stop) for ends in (self.starts, self.stops)
        )
        return np.bincount(self.labels[runs], right - left, self.labels.size + 1).astype(float)

    def specks(self) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns, in the scan, of the paint that counts as crack."""
        starts, sizes = self.starts[self.labels == 0], (self.stops - self.starts)[self.labels == 0]
        pixels = np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())
        rows, columns = np.divmod(pixels, self.frame.shape[1])
        return rows + self.frame.top, columns + self.frame.left


def find_paint(cracks: np.ndarray, window: Window, smallest_island: int) -> Paint:
    """`cracks`: bool, over a `window` of the scan. `smallest_island` is an area in px.

    Paint is 4-connected, since a crack that steps diagonally still parts it. A speck of paint in a crack
    would make an island and two junctions, and so counts as crack.
    """
    frame = window.grown(1)
    width = frame.shape[1]
    if cracks.any():
        flat = np.pad(cracks, 1, constant_values=True).reshape(-1)
        starts, stops = (np.flatnonzero(flat[1:] != flat[:-1]) + 1).reshape(-1, 2).T.copy()
    else:
        starts = np.arange(1, window.shape[0] + 1) * width + 1
        stops = starts + window.shape[1]
    labels = np.arange(starts.size)
    _connect(starts, stops, width, labels)
    is_large = np.bincount(labels, stops - starts) >= smallest_island
    return Paint(frame, starts, stops, (labels + 1) * is_large[labels])


@kernel
def _connect(starts: np.ndarray, stops: np.ndarray, width: int, parents: np.ndarray) -> None:
    """Union-find. `parents` comes as each run's own index, and leaves as that of its area's first run."""
    above = 0
    for run in range(starts.size):
        while stops[above] <= starts[run] - width:
            above += 1
        other, root = above, run
        while starts[other] < stops[run] - width:
            found = other
            while parents[found] != found:
                parents[found] = parents[parents[found]]
                found = parents[found]
            parents[max(root, found)] = min(root, found)
            root = min(root, found)
            other += 1
    for run in range(starts.size):
        parents[run] = parents[parents[run]]
