"""One block of the damage map: its areas, its outlines and its cracks' centre lines.

Windows and coordinates are in px of the upright scan. An outline runs along the pixels' edges, so its area
is their number.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
import shapely

from restoration.craquelure import LOSS_REACH, with_losses
from restoration.craquelure.graph import crack_graph
from restoration.kinds import AREAS, Legend, cracks, masked
from restoration.report.damage_map.features import Features, features_of
from restoration.scans.overlays.orientation import Turn
from restoration.windows import Window

BLOCK = 2048  # px
_LINE_HALO = 128  # px; thinning and the removal of spurs see no further
_LINE_TOLERANCE = 0.75  # px by which a centre line may leave its pixels


@dataclass(frozen=True)
class Sheet:
    """What all blocks of one map share."""

    upright: Turn  # from stored to shown
    region: Window  # the part that was examined
    legend: Legend
    pixel_size_um: float | None
    crack_width: float | None  # px
    crack_lines: bool
    block: int = BLOCK

    @property
    def blocks(self) -> list[Window]:
        """Row by row."""
        return list(self.region.tiles(self.block))

    def stored(self, block: Window) -> Window:
        """All that is read for a block, in stored pixel order."""
        return self.upright.inverse.window(block.grown(_LINE_HALO + LOSS_REACH).clipped(self.region))


class Pieces(NamedTuple):
    """The connected pieces of a kind in a block, which is grown by the next row and column.

    The four sides have the pieces' labels, from 1; two neighbouring blocks share the pixels of a side.
    """

    number: int
    top: np.ndarray
    left: np.ndarray
    bottom: np.ndarray
    right: np.ndarray


class Traced(NamedTuple):
    """Each by the kind's number."""

    block: Window
    pixels: dict[int, int]
    changed: dict[int, int]  # of those, the ones that are replaced or retoned
    features: dict[int, Features]  # the outlines that are whole, and any centre lines of the cracks
    cut: dict[int, list[str]]  # the outlines that touch the block's edge, in hexadecimal WKB
    pieces: dict[int, Pieces]  # for the kinds that are not among the `AREAS`, which are outlined


def trace_block(sheet: Sheet, read: Callable[[Window], np.ndarray], block: Window) -> Traced:
    """`read` gives the map of kinds in stored pixel order."""
    stored = sheet.stored(block)
    seen, marks = sheet.upright.window(stored), np.ascontiguousarray(sheet.upright.array(read(stored)))
    if not cv2.hasNonZero(marks):
        return Traced(block, {}, {}, {}, {}, {})
    around = block.grown(_LINE_HALO if sheet.crack_lines else 1).clipped(sheet.region)
    kinds = with_losses(lambda window: marks[window.within(seen)], around, sheet.region, sheet.crack_width)
    own = kinds[block.within(around)]
    grown = kinds[
        block._replace(bottom=block.bottom + 1, right=block.right + 1).clipped(around).within(around)
    ]
    pixels, changed, whole, cut, pieces = {}, {}, {}, {}, {}
    is_masked = masked(sheet.legend.treated(marks[block.within(seen)]))
    for number in _present(grown):
        marked = grown == number
        inside = marked[: own.shape[0], : own.shape[1]]
        if count := int(np.count_nonzero(inside)):
            pixels[number], changed[number] = count, int(np.count_nonzero(inside & is_masked))
        if number not in AREAS:
            pieces[number] = _pieces(marked)
        elif count:
            polygons = outlines_of(inside, block)
            touches = (shapely.bounds(polygons) == (block.left, block.top, block.right, block.bottom)).any(1)
            whole[number], cut[number] = (
                polygons[~touches],
                shapely.to_wkb(polygons[touches], hex=True).tolist(),
            )
    whole |= _centre_lines(kinds, around, block) if sheet.crack_lines else {}
    legend = {kind.number: kind for kind in sheet.legend.kinds}
    features = {number: features_of(legend[number], x, sheet.pixel_size_um) for number, x in whole.items()}
    return Traced(block, pixels, changed, features, cut, pieces)


def outlines_of(pixels: np.ndarray, window: Window) -> np.ndarray:
    """A polygon, with its holes, for each 4-connected piece of the bool `pixels` of a window."""
    padded = np.pad(pixels, 1).view(np.int8)
    edges = np.concatenate([_edges(padded), _edges(np.ascontiguousarray(padded.T))[..., ::-1]])
    faces = shapely.get_parts(
        shapely.polygonize(shapely.linestrings(edges + np.array([window.left, window.top])))
    )
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(np.intp).T
    return faces[pixels[y - window.top, x - window.left]]


def _edges(padded: np.ndarray) -> np.ndarray:
    """(n, 2, 2): x and y of both ends of each straight run of the horizontal edges between pixels."""
    steps = np.diff(padded, axis=0)  # where two corners touch its sign changes, which ends the run
    rows, columns = np.nonzero(np.diff(steps, axis=1))
    starts = np.flatnonzero(steps[rows, columns + 1])
    return np.stack([np.c_[columns[starts], rows[starts]], np.c_[columns[starts + 1], rows[starts]]], axis=1)


def _present(kinds: np.ndarray) -> list[int]:
    """The kinds that are there. A few comparisons are quicker than a histogram."""
    return [number for number in range(1, int(kinds.max()) + 1) if (kinds == number).any()]


def _pieces(pixels: np.ndarray) -> Pieces:
    number, labels = cv2.connectedComponents(pixels.view(np.uint8), connectivity=8)
    return Pieces(number - 1, *(side.copy() for side in (labels[0], labels[:, 0], labels[-1], labels[:, -1])))


def _centre_lines(kinds: np.ndarray, window: Window, block: Window) -> dict[int, np.ndarray]:
    """The branches of the network in a window's `kinds`, cut at the block's edges, by kind."""
    padded = np.pad(kinds, 1)
    if not (solid := cracks(padded)).any():
        return {}
    graph = crack_graph(solid.view(np.uint8))
    firsts, branches = np.unique(graph.first, return_inverse=True)
    if not len(firsts):
        return {}
    points = (graph.points[::-1].T + np.array([window.left, window.top]) - 0.5).round(1)
    lines = shapely.clip_by_rect(
        shapely.linestrings(points, indices=branches), block.left, block.top, block.right, block.bottom
    )
    parts, which = shapely.get_parts(lines, return_index=True)
    numbers = padded.ravel()[graph.pixels[(firsts + graph.last[firsts]) // 2]][which]
    parts = shapely.simplify(parts, _LINE_TOLERANCE, preserve_topology=False)
    return {int(n): parts[(numbers == n) & (shapely.length(parts) > 0)] for n in np.unique(numbers)}
