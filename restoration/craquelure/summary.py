"""From the sums over all tiles to the figures of the craquelure, in mm where the scan has a scale."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from restoration.craquelure.passages import cracked_passages
from restoration.craquelure.sizes import SIZES, quantile
from restoration.craquelure.tally import DIRECTIONS, Sums, Tally, cell_size

_BARS = 16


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
    spacing: float | None  # over the whole area
    passage_share: float | None  # of the area: the passages that the network covers
    passage_spacing: float | None  # within them
    width_p10: float | None
    width_median: float | None
    width_p90: float | None
    direction: float | None  # degrees anticlockwise from the horizontal
    alignment: float | None  # 0: no direction prevails; 1: all cracks are parallel
    grid_direction: float | None  # 0 to 90 degrees
    grid_alignment: float | None  # 1: all cracks are parallel or at right angles
    local_alignment: float | None  # the same within each cell of the density map, whatever its direction
    tortuosity: float | None
    islands: int
    enclosed_share: float | None
    island_p10: float | None
    island_median: float | None
    island_p90: float | None
    junctions: int
    three_way_junctions: int
    free_ends: int
    free_end_share: float | None  # of all the ends of branches
    widths: Bars
    island_diameters: Bars
    rose: Bars
    density_cell: float
    density: list[list[float | None]]  # length per area, row by row from the top left


def summarise(tally: Tally, pixel_size_um: float | None) -> Craquelure:
    """The figures of a whole tally: in mm if the size of a pixel is known, and else in px."""
    sums, islands = tally.sums, tally.islands
    size = pixel_size_um / 1000 if pixel_size_um else 1.0
    area, length = float(sums.areas.sum()), float(sums.lengths.sum())

    def scaled(counts: np.ndarray, share: float) -> float | None:
        value = quantile(counts, share)
        return None if value is None else value * size

    cell = cell_size(tally.window)
    passages = cracked_passages(sums.lengths, sums.areas, cell, quantile(islands.diameters, 0.5) or 0)
    passage_area = float(sums.areas[passages].sum())
    fullest = sums.areas.max()
    twice, four_times = np.degrees(np.angle(sums.moments))
    sector = 180 / DIRECTIONS
    return Craquelure(
        unit="mm" if pixel_size_um else "px",
        pixel_size=size,
        area=area * size**2,
        cracked_area=sums.cracked * size**2,
        cracked_share=_ratio(sums.cracked, area),
        length=length * size,
        length_per_area=_ratio(length, area * size),
        spacing=_ratio(np.pi / 2 * area * size, length),  # mean chord between cracks, by Buffon's needle
        passage_share=_ratio(passage_area, area),
        passage_spacing=_ratio(np.pi / 2 * passage_area * size, sums.lengths[passages].sum()),
        width_p10=scaled(sums.widths, 0.1),
        width_median=scaled(sums.widths, 0.5),
        width_p90=scaled(sums.widths, 0.9),
        direction=float(twice / 2 % 180) if length else None,
        alignment=_ratio(abs(sums.moments[0]), length),
        grid_direction=float(four_times / 4 % 90) if length else None,
        grid_alignment=_ratio(abs(sums.moments[1]), length),
        local_alignment=_local_alignment(sums),
        tortuosity=_ratio(length, sums.chord),
        islands=int(islands.diameters.sum()),
        enclosed_share=_ratio(islands.enclosed, area - sums.cracked),
        island_p10=scaled(islands.diameters, 0.1),
        island_median=scaled(islands.diameters, 0.5),
        island_p90=scaled(islands.diameters, 0.9),
        junctions=sums.three_way + sums.crossings,
        three_way_junctions=sums.three_way,
        free_ends=sums.ends,
        free_end_share=_ratio(sums.ends, sums.ends + 3 * sums.three_way + 4 * sums.crossings),
        widths=_bars(sums.widths, size),
        island_diameters=_bars(islands.diameters, size),
        rose=Bars(
            [(k - 0.5) * sector for k in range(DIRECTIONS + 1)], (sums.rose / (sums.rose.sum() or 1)).tolist()
        ),
        density_cell=cell * size,
        density=[
            # A sliver of a cell gives no density worth showing.
            [float(ln / px / size) if px > fullest / 8 else None for ln, px in zip(*row, strict=True)]
            for row in zip(sums.lengths, sums.areas, strict=True)
        ],
    )


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None


def _local_alignment(sums: Sums) -> float | None:
    """Alignment within cells, over pairs of points on different branches: a lone crack shows no order."""
    agreeing = max((np.abs(sums.local_moments) ** 2).sum() - sums.own_pairs, 0)
    pairs = (sums.lengths**2).sum() - sums.own_pairs
    return float(min(agreeing / pairs, 1) ** 0.5) if pairs > sums.own_pairs else None


def _bars(counts: np.ndarray, size: float) -> Bars:
    """Bars a whole number of pixels wide: finer ones would show the pixel grid and not the paint."""
    upper = quantile(counts, 0.98)
    if upper is None:
        return Bars([], [])
    step = int(np.ceil(upper / _BARS))
    count = int(np.ceil(upper / step)) + 1
    bar = np.clip((SIZES - 0.5) // step, 0, count - 1).astype(np.intp)
    edges = (0.5 + step * np.arange(count + 1)) * size
    return Bars(edges.tolist(), (np.bincount(bar, counts, count) / counts.sum()).tolist())
