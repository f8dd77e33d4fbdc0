"""From the sums over all tiles to the figures of the craquelure, in mm where the scan has a scale."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from restoration.craquelure.passages import cracked_passages
from restoration.craquelure.sizes import SIZES, quantile
from restoration.craquelure.spacing import spacing_quantiles
from restoration.craquelure.tally import DIRECTIONS, Tally, cell_size

_BARS = 16
_QUANTILES = 0.1, 0.5, 0.9
_LARGEST_ISLAND = 10  # of the widest spacings; a larger area is uncracked paint that cracks surround
_FEWEST_ISLANDS, LEAST_CLOSED = 8, 0.25  # with fewer, or a smaller `closed_share`, no island is typical


class Bars(NamedTuple):
    edges: list[float]  # one more than the shares; the last bar also holds all that lies beyond it
    shares: list[float]


@dataclass(frozen=True)
class Craquelure:
    """Lengths are in `unit` and areas in its square. A figure is None where there is nothing to measure."""

    unit: str
    pixel_size: float
    area: float
    cracked_area: float
    cracked_share: float | None
    length: float
    length_per_area: float | None
    spacing_p10: float | None  # between neighbouring cracks, centre to centre; weighted by length
    spacing_median: float | None
    spacing_p90: float | None
    spacing: float | None  # the mean along a random straight line, over the whole area
    passage_share: float | None  # of the area: the passages that the network covers
    passage_spacing: float | None  # as `spacing`, within them
    width_p10: float | None
    width_median: float | None
    width_p90: float | None
    direction: float | None  # degrees anticlockwise from the horizontal
    alignment: float | None  # 0: no direction prevails; 1: all cracks are parallel
    grid_direction: float | None  # 0 to 90 degrees
    grid_alignment: float | None  # 1: all cracks are parallel or at right angles
    local_alignment: float | None  # the same within each cell of the density map, whatever its direction
    tortuosity: float | None
    closed_share: float | None  # of the paint in the passages: what lies in the network's islands
    island_size_p10: float | None  # diameters, weighted by area; None if the network closes few islands
    island_size_median: float | None
    island_size_p90: float | None
    islands: int  # this and the next four count every enclosed area, slivers too
    enclosed_share: float | None
    island_p10: float | None
    island_median: float | None
    island_p90: float | None
    junctions: int
    three_way_junctions: int
    free_ends: int
    free_end_share: float | None  # of all the ends of branches
    widths: Bars
    island_sizes: Bars  # weighted by area
    island_diameters: Bars  # by count
    rose: Bars
    density_cell: float
    density: list[list[float | None]]  # length per area, row by row from the top left


def summarise(tally: Tally, pixel_size_um: float | None) -> Craquelure:
    """The figures of a whole tally: in mm if the size of a pixel is known, and else in px."""
    sums, cells, islands = tally.sums, tally.cells, tally.islands
    size = pixel_size_um / 1000 if pixel_size_um else 1.0
    area, length = float(cells.areas.sum()), float(cells.lengths.sum())

    def scaled(counts: np.ndarray, share: float) -> float | None:
        value = quantile(counts, share)
        return None if value is None else value * size

    cell = cell_size(tally.window)
    passages, spacings = _passages(tally, cell)
    fine, usual, coarse = (spacing and spacing * size for spacing in spacings)
    passage_area = float(cells.areas[passages].sum())
    passage_cracks = sums.cracked * (_ratio(cells.lengths[passages].sum(), length) or 0)
    closed_share, island_sizes = _closed_paint(islands.diameters, passage_area - passage_cracks, spacings[2])
    fullest = cells.areas.max()
    moments = np.array([cells.moments.sum(), cells.grid_moments.sum()])
    twice, four_times = np.degrees(np.angle(moments))
    sector = 180 / DIRECTIONS
    return Craquelure(
        unit="mm" if pixel_size_um else "px",
        pixel_size=size,
        area=area * size**2,
        cracked_area=sums.cracked * size**2,
        cracked_share=_ratio(sums.cracked, area),
        length=length * size,
        length_per_area=_ratio(length, area * size),
        spacing_p10=fine,
        spacing_median=usual,
        spacing_p90=coarse,
        spacing=_ratio(np.pi / 2 * area * size, length),  # mean chord between cracks, by Buffon's needle
        passage_share=_ratio(passage_area, area),
        passage_spacing=_ratio(np.pi / 2 * passage_area * size, cells.lengths[passages].sum()),
        width_p10=scaled(tally.widths, 0.1),
        width_median=scaled(tally.widths, 0.5),
        width_p90=scaled(tally.widths, 0.9),
        direction=float(twice / 2 % 180) if length else None,
        alignment=_ratio(abs(moments[0]), length),
        grid_direction=float(four_times / 4 % 90) if length else None,
        grid_alignment=_ratio(abs(moments[1]), length),
        local_alignment=_local_alignment(tally),
        tortuosity=_ratio(length, sums.chord),
        closed_share=closed_share,
        island_size_p10=scaled(island_sizes, 0.1),
        island_size_median=scaled(island_sizes, 0.5),
        island_size_p90=scaled(island_sizes, 0.9),
        islands=int(islands.diameters.sum()),
        enclosed_share=_ratio(islands.enclosed, area - sums.cracked),
        island_p10=scaled(islands.diameters, 0.1),
        island_median=scaled(islands.diameters, 0.5),
        island_p90=scaled(islands.diameters, 0.9),
        junctions=sums.three_way + sums.crossings,
        three_way_junctions=sums.three_way,
        free_ends=sums.ends,
        free_end_share=_ratio(sums.ends, sums.ends + 3 * sums.three_way + 4 * sums.crossings),
        widths=_bars(tally.widths, size),
        island_sizes=_bars(island_sizes, size),
        island_diameters=_bars(islands.diameters, size),
        rose=Bars(
            [(k - 0.5) * sector for k in range(DIRECTIONS + 1)], (sums.rose / (sums.rose.sum() or 1)).tolist()
        ),
        density_cell=cell * size,
        density=[
            # A sliver of a cell gives no density worth showing.
            [float(ln / px / size) if px > fullest / 8 else None for ln, px in zip(*row, strict=True)]
            for row in zip(cells.lengths, cells.areas, strict=True)
        ],
    )


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def _passages(tally: Tally, cell: int) -> tuple[np.ndarray, list[float | None]]:
    """The bool cells that the network covers, and the quantiles of its spacing there, in px.

    A first spacing, over all cells, tells the gaps of a coarse network from uncracked paint.
    """
    lengths, areas, moments, _ = tally.cells
    (rough,) = spacing_quantiles(lengths, areas, moments, (0.5,))
    passages = cracked_passages(
        lengths, areas, cell, max(quantile(tally.islands.diameters, 0.5) or 0, rough or 0)
    )
    if rough is None:
        return passages, [None] * len(_QUANTILES)
    near = ndimage.maximum_filter(passages, 2 * int(rough / 2 / cell) + 1)  # the outermost cracks' own paint
    return passages, spacing_quantiles(lengths * near, areas * near, moments * near, _QUANTILES)


def _closed_paint(
    diameters: np.ndarray, paint: float, widest_spacing: float | None
) -> tuple[float | None, np.ndarray]:
    """The share of `paint` px that the network's islands hold, and their histogram weighted by area.

    By count, the slivers between the strands of one crack outnumber the islands that one sees. The
    histogram is empty for an open network, whose few islands are not typical of it.
    """
    sizes = SIZES[: len(diameters)]
    counts = diameters * (sizes <= _LARGEST_ISLAND * (widest_spacing or np.inf))
    areas = counts * np.pi / 4 * sizes**2
    share = _ratio(min(areas.sum(), paint), paint)
    effective_count = _ratio(areas.sum() ** 2, (areas * np.pi / 4 * sizes**2).sum()) or 0  # Kish's
    is_closed = effective_count >= _FEWEST_ISLANDS and (share or 0) >= LEAST_CLOSED
    return share, areas if is_closed else areas[:0]


def _local_alignment(tally: Tally) -> float | None:
    """Alignment within cells, over pairs of points on different branches: a lone crack shows no order."""
    sums, cells = tally.sums, tally.cells
    agreeing = max((np.abs(cells.grid_moments) ** 2).sum() - sums.own_pairs, 0)
    pairs = (cells.lengths**2).sum() - sums.own_pairs
    return float(min(agreeing / pairs, 1) ** 0.5) if pairs > sums.own_pairs else None


def _bars(counts: np.ndarray, size: float) -> Bars:
    """Bars a whole number of pixels wide: finer ones would show the pixel grid and not the paint."""
    upper = quantile(counts, 0.98)
    if upper is None:
        return Bars([], [])
    step = int(np.ceil(upper / _BARS))
    count = int(np.ceil(upper / step)) + 1
    bar = np.clip((SIZES[: len(counts)] - 0.5) // step, 0, count - 1).astype(np.intp)
    edges = (0.5 + step * np.arange(count + 1)) * size
    return Bars(edges.tolist(), (np.bincount(bar, counts, count) / counts.sum()).tolist())
