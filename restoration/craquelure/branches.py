"""Length, direction, width and straightness at every point of the centre lines.

Each value depends only on the branch within STRETCH points, so a tile with a halo finds the same values
as the whole map would.
"""

from typing import NamedTuple

import numpy as np

from restoration.craquelure.graph import Graph
from restoration.jit import kernel

STRETCH = 96  # points each way; a branch up to this long is taken whole for its tortuosity
_SMOOTHING = 2  # points each way; a staircase of pixels is up to 8 % longer than the line it stands for
_TANGENT = 5
_LEAST_CHORD = 0.1  # px; a shorter one has no direction


class Measures(NamedTuple):
    length: np.ndarray  # px of centre line that the point stands for
    stretch: np.ndarray  # px of its branch within reach
    straightness: np.ndarray  # chord over arc, of that stretch
    angle: np.ndarray  # radians anticlockwise from the horizontal, 0 to pi
    directed: np.ndarray  # False on a loop too small to have a direction
    width: np.ndarray  # px across the crack; 0 inside a junction


def measure_branches(graph: Graph, cracks: np.ndarray) -> Measures:
    """One value for each of `graph.pixels`. `cracks` is the (rows, columns) map that those index."""
    index = np.arange(graph.pixels.size)
    behind, ahead = index - graph.first, graph.last - index
    room = np.minimum(behind, ahead)
    rows, columns = (_smoothed(axis, np.minimum(room, _SMOOTHING)) for axis in graph.points)

    def chord(reach: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        start, stop = index - np.minimum(behind, reach), index + np.minimum(ahead, reach)
        return start, stop, rows[start] - rows[stop], columns[stop] - columns[start]

    step = _norm(np.diff(rows, prepend=0), np.diff(columns, prepend=0)) * (behind > 0)
    arc = np.cumsum(step)
    start, stop, rise, run = chord(STRETCH)
    stretch = arc[stop] - arc[start]
    straightness = _norm(rise, run) / np.maximum(stretch, 1e-9)

    _, _, rise, run = chord(_TANGENT)
    steep = np.abs(rise) > np.abs(run) + 1e-6  # rounding must not decide a diagonal
    widest = 2 * graph.radii + 1
    across = _crossings(cracks.reshape(-1), graph.pixels, np.where(steep, 1, cracks.shape[1]), 2 * widest)
    span = _norm(rise, run)
    slant = np.maximum(np.abs(rise), np.abs(run)) / np.maximum(span, 1e-9)
    width = _smoothed(np.minimum(across * slant, widest), np.minimum(room, 1))
    clear = (behind > graph.radii[graph.first]) & (ahead > graph.radii[graph.last])
    angle = np.arctan2(rise, run)
    angle += np.pi * (angle < 0)
    return Measures(
        (step + np.roll(step, -1)) / 2, stretch, straightness, angle, span > _LEAST_CHORD, width * clear
    )


def _norm(rise: np.ndarray, run: np.ndarray) -> np.ndarray:
    return np.sqrt(rise * rise + run * run)  # np.hypot takes five times as long


def _smoothed(values: np.ndarray, reach: np.ndarray) -> np.ndarray:
    """The mean over each point and `reach` points on either side."""
    total = values.copy()
    for shift in range(1, reach.max(initial=0) + 1):
        total += (np.roll(values, shift) + np.roll(values, -shift)) * (reach >= shift)
    return total / (2 * reach + 1)


@kernel
def _crossings(cracks: np.ndarray, pixels: np.ndarray, strides: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """The length of the run of crack through each pixel, along its stride; each way up to its limit."""
    runs = np.empty_like(pixels)
    for index in range(pixels.size):
        stride, after, before = strides[index], 1, 1
        while after < limits[index] and cracks[pixels[index] + after * stride]:
            after += 1
        while before < limits[index] and cracks[pixels[index] - before * stride]:
            before += 1
        runs[index] = after + before - 1
    return runs
