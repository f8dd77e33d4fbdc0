"""Sums over one tile. Every point, junction and end belongs to the one tile that holds its pixel."""

from collections.abc import Iterable
from functools import reduce
from itertools import groupby
from typing import NamedTuple

import cv2
import numpy as np

from restoration.craquelure.branches import STRETCH, Measures, measure_branches
from restoration.craquelure.graph import Graph, crack_graph
from restoration.craquelure.islands import Islands, find_islands, join_islands
from restoration.craquelure.paint import Paint, find_paint
from restoration.craquelure.sizes import added, histogram
from restoration.windows import Window

HALO = STRETCH + 64  # px; the rest is for thinning, which reaches half a crack's width
DIRECTIONS = 12
_CELLS = 40  # of the density map, along its longer side
_SMALLEST_CELL = 32  # px


class Sums(NamedTuple):
    """In px. The rose is weighted by length."""

    cracked: float
    chord: float  # the length, were every branch straight
    three_way: int
    crossings: int
    ends: int
    rose: np.ndarray  # (DIRECTIONS,), the first centred on the horizontal
    own_pairs: float  # length squared: the pairs of points in a cell that lie on one branch


class Cells(NamedTuple):
    """Sums in px for each cell of the density map that a tally's window meets."""

    lengths: np.ndarray
    areas: np.ndarray
    moments: np.ndarray  # complex: of twice the angle, weighted by length
    grid_moments: np.ndarray  # likewise, of four times the angle


class Tally(NamedTuple):
    """A plain record of arrays and numbers, since the report stores one for each block."""

    window: Window
    sums: Sums
    widths: np.ndarray  # histogram, weighted by length
    cell_window: Window  # the rows and columns of the density map that `cells` cover
    cells: Cells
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
    paint = find_paint(cracks, seen, round(np.clip(crack_width or 0, 2, 20) ** 2))
    frame, solid = _solid_cracks(cracks, seen, paint)
    graph = crack_graph(solid)
    rows, columns, owned = _locate(graph.pixels, frame, tile)
    points = Measures(*(values[owned] for values in measure_branches(graph, solid)))
    arms = graph.arms[_locate(graph.junctions, frame, tile)[2]]

    cell = cell_size(area)
    top, left, bottom, right = tile.moved(-area.top, -area.left).aligned(cell)
    areas = _cell_areas(tile, Window(top, left, bottom, right).moved(area.top, area.left), cell, usable)
    index = (rows[owned] - area.top - top) // cell * areas.shape[1]
    index += (columns[owned] - area.left - left) // cell
    direction = np.rint(points.angle * (DIRECTIONS / np.pi)).astype(np.intp) % DIRECTIONS
    twice = 2 * points.angle.astype(np.float32)
    turn = np.cos(twice) + 1j * np.sin(twice)
    directed, measured = points.length * points.directed, points.width > 0

    def by_cell(values: np.ndarray) -> np.ndarray:
        return np.bincount(index, values, areas.size).reshape(areas.shape).astype(float)

    moments = (by_cell(each.real) + 1j * by_cell(each.imag) for each in (directed * turn, directed * turn**2))
    own = cracks[tile.within(seen)]
    sums = Sums(
        cracked=float(np.count_nonzero(own)),
        chord=float((points.length * points.straightness).sum()),
        three_way=int((arms == 3).sum()),
        crossings=int((arms > 3).sum()),
        ends=_free_ends(graph, frame, tile, area),
        rose=np.bincount(direction, directed, DIRECTIONS),
        own_pairs=float((points.length * np.minimum(points.stretch, cell)).sum()),
    )
    return Tally(
        tile,
        sums,
        histogram(points.width[measured], points.length[measured]),
        Window(top // cell, left // cell, bottom // cell, right // cell),
        Cells(by_cell(points.length), areas, *moments),
        find_islands(paint, tile, own, usable),
    )


def join_tiles(tallies: Iterable[Tally]) -> Tally:
    """Add up the tiles of a grid, given row by row. Only the current row and the total are held."""
    rows = (reduce(_join, row) for _, row in groupby(tallies, key=lambda tally: tally.window.top))
    return reduce(_join, rows)


def _join(first: Tally, second: Tally) -> Tally:
    axis = int(first.window.top == second.window.top)
    window = first.window._replace(bottom=second.window.bottom, right=second.window.right)
    sums = Sums._make(a + b for a, b in zip(first.sums, second.sums, strict=True))  # type: ignore[operator]
    cell_window = Window.around([first.cell_window, second.cell_window])
    cells = Cells._make(np.zeros(cell_window.shape, plane.dtype) for plane in first.cells)
    for tally in first, second:
        for total, plane in zip(cells, tally.cells, strict=True):
            total[tally.cell_window.within(cell_window)] += plane
    islands = join_islands(first.islands, second.islands, axis)
    return Tally(window, sums, added(first.widths, second.widths), cell_window, cells, islands)


def _solid_cracks(cracks: np.ndarray, seen: Window, paint: Paint) -> tuple[Window, np.ndarray]:
    """The smallest window with an empty border around the cracks, and its uint8 map, with specks filled."""
    rows, columns = paint.specks()
    left, top, width, height = cv2.boundingRect(np.ascontiguousarray(cracks).view(np.uint8))
    box = Window(top, left, top + height, left + width).moved(seen.top, seen.left)
    if rows.size:
        box = Window.around([box, Window(rows.min(), columns.min(), rows.max() + 1, columns.max() + 1)])
    frame, solid = box.grown(1), np.pad(cracks[box.within(seen)], 1).view(np.uint8)
    solid[rows - frame.top, columns - frame.left] = 1
    return frame, solid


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


def _cell_areas(tile: Window, cells: Window, cell: int, usable: np.ndarray | None) -> np.ndarray:
    """The usable px of the tile in each cell. `cells` is the window of the scan that those cover."""
    rows = np.clip(np.arange(cells.top, cells.bottom + 1, cell), tile.top, tile.bottom) - tile.top
    columns = np.clip(np.arange(cells.left, cells.right + 1, cell), tile.left, tile.right) - tile.left
    areas = np.outer(np.diff(rows), np.diff(columns)).astype(float)
    if usable is not None:
        for i, j in np.argwhere(areas):
            areas[i, j] = np.count_nonzero(usable[rows[i] : rows[i + 1], columns[j] : columns[j + 1]])
    return areas
