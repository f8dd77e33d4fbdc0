"""Sums over one tile. Every point, junction and end belongs to the one tile that holds its pixel."""

from collections.abc import Iterable
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import numpy as np

from restoration.craquelure.branches import STRETCH, Measures, measure_branches
from restoration.craquelure.graph import Graph, crack_graph
from restoration.craquelure.islands import Islands, find_islands, join_islands, label_paint
from restoration.craquelure.sizes import histogram
from restoration.windows import Window

HALO = STRETCH + 64  # px; the rest is for thinning, which reaches half a crack's width
DIRECTIONS = 12
_CELLS = 40  # of the density map, along its longer side
_SMALLEST_CELL = 32  # px


class Sums(NamedTuple):
    """In px. The histograms and the moments are weighted by length."""

    cracked: float
    chord: float  # the length, were every branch straight
    three_way: int
    crossings: int
    ends: int
    rose: np.ndarray  # (DIRECTIONS,), the first centred on the horizontal
    moments: np.ndarray  # complex (2,): of twice and four times the angle
    widths: np.ndarray
    lengths: np.ndarray  # by cell of the density map
    areas: np.ndarray  # likewise
    local_moments: np.ndarray  # likewise; complex, of four times the angle
    own_pairs: float  # length squared: the pairs of points in a cell that lie on one branch


class Tally(NamedTuple):
    window: Window
    sums: Sums
    islands: Islands


def cell_size(area: Window) -> int:
    return max(-(-max(area.shape) // _CELLS), _SMALLEST_CELL)


def tally_tile(
    cracks: np.ndarray,
    tile: Window,
    area: Window,
    *,
    crack_width: float | None = None,
    usable: np.ndarray | None = None,
) -> Tally:
    """Measure the cracks of one tile.

    Parameters
    ----------
    cracks : ndarray of bool
        The crack map over `tile.grown(HALO).clipped(area)`.
    tile, area : Window
        The tile, and all that is examined, in px of the scan.
    crack_width : float, optional
        In px. It sets the size below which a speck of paint is no island.
    usable : ndarray of bool, optional
        Over the tile; False where there is no painting.

    Returns
    -------
    Tally
        Sums in px, for `join_tiles`.
    """
    seen = tile.grown(HALO).clipped(area)
    frame = seen.grown(1)
    paint = label_paint(cracks, round(np.clip(crack_width or 0, 2, 20) ** 2))
    solid = np.pad(paint == 0, 1).view(np.uint8)
    graph = crack_graph(solid)
    rows, columns, owned = _locate(graph.pixels, frame, tile)
    points = Measures(*(values[owned] for values in measure_branches(graph, solid)))
    arms = graph.arms[_locate(graph.junctions, frame, tile)[2]]

    cell, areas = cell_size(area), _cell_areas(tile, area, usable)
    cells = (rows[owned] - area.top) // cell * areas.shape[1] + (columns[owned] - area.left) // cell
    direction = np.rint(points.angle * (DIRECTIONS / np.pi)).astype(np.intp) % DIRECTIONS
    twice = 2 * points.angle.astype(np.float32)
    turn = np.cos(twice) + 1j * np.sin(twice)
    directed, measured = points.length * points.directed, points.width > 0
    square = directed * turn**2

    def by_cell(values: np.ndarray) -> np.ndarray:
        return np.bincount(cells, values, areas.size).reshape(areas.shape)

    sums = Sums(
        cracked=float(np.count_nonzero(cracks[tile.within(seen)])),
        chord=float((points.length * points.straightness).sum()),
        three_way=int((arms == 3).sum()),
        crossings=int((arms > 3).sum()),
        ends=_free_ends(graph, frame, tile, area),
        rose=np.bincount(direction, directed, DIRECTIONS),
        moments=np.array([(directed * turn).sum(), square.sum()]),
        widths=histogram(points.width[measured], points.length[measured]),
        lengths=by_cell(points.length),
        areas=areas,
        local_moments=by_cell(square.real) + 1j * by_cell(square.imag),
        own_pairs=float((points.length * np.minimum(points.stretch, cell)).sum()),
    )
    return Tally(tile, sums, find_islands(paint[tile.within(seen)], usable))


def join_tiles(tallies: Iterable[Tally]) -> Tally:
    """Add up the tiles of a grid, given row by row. Only the current row and the total are held."""
    rows = (reduce(_join, row) for _, row in groupby(tallies, key=lambda tally: tally.window.top))
    return reduce(_join, rows)


def _join(first: Tally, second: Tally) -> Tally:
    axis = int(first.window.top == second.window.top)
    window = first.window._replace(bottom=second.window.bottom, right=second.window.right)
    sums = Sums._make(a + b for a, b in zip(first.sums, second.sums, strict=True))  # type: ignore[operator]
    return Tally(window, sums, join_islands(first.islands, second.islands, axis))


def _locate(pixels: np.ndarray, frame: Window, tile: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows and columns in the scan, and whether the tile owns them."""
    rows, columns = np.divmod(pixels, frame.shape[1])
    rows, columns = rows + frame.top, columns + frame.left
    return (
        rows,
        columns,
        (rows >= tile.top) & (rows < tile.bottom) & (columns >= tile.left) & (columns < tile.right),
    )


def _free_ends(graph: Graph, frame: Window, tile: Window, area: Window) -> int:
    """Count the ends of cracks, other than where a crack runs out of the picture."""
    rows, columns, owned = _locate(graph.ends, frame, tile)
    to_edge = np.min(
        [rows - area.top, area.bottom - 1 - rows, columns - area.left, area.right - 1 - columns], 0
    )
    return int((owned & (to_edge > 2 * graph.end_radii)).sum())


def _cell_areas(tile: Window, area: Window, usable: np.ndarray | None) -> np.ndarray:
    cell = cell_size(area)
    rows = np.clip(np.arange(area.top, area.bottom + cell, cell), tile.top, tile.bottom) - tile.top
    columns = np.clip(np.arange(area.left, area.right + cell, cell), tile.left, tile.right) - tile.left
    areas = np.outer(np.diff(rows), np.diff(columns)).astype(float)
    if usable is not None:
        for i, j in np.argwhere(areas):
            areas[i, j] = np.count_nonzero(usable[rows[i] : rows[i + 1], columns[j] : columns[j + 1]])
    return areas
