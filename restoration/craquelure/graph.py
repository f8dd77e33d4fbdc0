"""A crack map as branches between junctions and free ends, cleared of what thinning invents."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from restoration.craquelure.skeleton import Paths, thin, trace
from restoration.settings.detection import WIDEST_CRACK


class Graph(NamedTuple):
    """Arrays of n points along all the branches, and of the nodes. Pixels are flat indices into the map."""

    pixels: np.ndarray  # (n,)
    points: np.ndarray  # (2, n) row and column; a branch ends at the centre of its junction
    first: np.ndarray  # (n,) index of the first point of each point's branch
    last: np.ndarray
    radii: np.ndarray  # (n,) px to the nearest paint
    junctions: np.ndarray  # one pixel of each
    arms: np.ndarray  # how many branches meet there
    ends: np.ndarray
    end_radii: np.ndarray


def crack_graph(cracks: np.ndarray) -> Graph:
    """`cracks`: uint8, 1 on cracks, with an empty border."""
    distance = cv2.distanceTransform(cracks, cv2.DIST_L2, 3)
    lines = _without_losses(cracks, distance)
    radius = distance.reshape(-1)
    pixels = thin(lines, np.flatnonzero(lines.view(bool)))
    flat = lines.reshape(-1)
    flat[_spurs(trace(lines, pixels), radius)] = 0
    paths = trace(lines, thin(lines, pixels[flat[pixels] > 0]))
    return _with_merged_junctions(paths, radius, cracks.shape[1])


def _without_losses(cracks: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """An area wider than any crack has no centre line worth the name."""
    if distance.max() <= WIDEST_CRACK / 2:
        return cracks.copy()
    from_core = cv2.distanceTransform((distance <= WIDEST_CRACK / 2).view(np.uint8), cv2.DIST_L2, 3)
    return cracks * (from_core > 0.75 * WIDEST_CRACK)


def _is_short(paths: Paths, radius: np.ndarray) -> np.ndarray:
    """Whether each chain hardly leaves the thickness of the crack that it starts in."""
    thickest = np.maximum(radius[paths.pixels[paths.first]], radius[paths.pixels[paths.last]])
    return paths.last - paths.first <= 1.5 * thickest + 0.6


def _spurs(paths: Paths, radius: np.ndarray) -> np.ndarray:
    """The pixels of short dead ends and specks: bumps of an outline, not cracks."""
    dead = (paths.neighbours[paths.first] == 1) | (paths.neighbours[paths.last] == 1)
    on_spur = np.repeat(dead & _is_short(paths, radius), paths.last - paths.first + 1)
    return paths.pixels[on_spur & (paths.neighbours < 3)]


def _with_merged_junctions(paths: Paths, radius: np.ndarray, columns: int) -> Graph:
    """Thinning makes several junction pixels of one meeting of cracks; short chains between them go."""
    tips = np.array([paths.first, paths.last])
    at_junction = paths.neighbours[tips] >= 3
    inner = at_junction.all(axis=0) & _is_short(paths, radius)
    members = np.unique(paths.pixels[tips[at_junction]])
    links = np.searchsorted(members, paths.pixels[tips[:, inner]])
    matrix = coo_array((np.ones(links.shape[1], bool), tuple(links)), shape=(members.size, members.size))
    count, junction = connected_components(matrix, directed=False)
    centres = [np.bincount(junction, axis) / np.bincount(junction) for axis in np.divmod(members, columns)]

    arriving = tips[at_junction & ~inner]
    reached = junction[np.searchsorted(members, paths.pixels[arriving])]
    points = np.array(np.divmod(paths.pixels, columns), float)
    points[:, arriving] = np.array(centres)[:, reached]
    arms = np.bincount(reached, minlength=count)
    junctions = members[np.unique(junction, return_index=True)[1]]

    sizes = paths.last - paths.first + 1
    kept = np.repeat(~inner, sizes)
    sizes, pixels = sizes[~inner], paths.pixels[kept]
    stops = np.cumsum(sizes)
    first, last = np.repeat(stops - sizes, sizes), np.repeat(stops - 1, sizes)
    ends = paths.pixels[paths.neighbours == 1]
    real = arms >= 3
    return Graph(
        pixels, points[:, kept], first, last, radius[pixels], junctions[real], arms[real], ends, radius[ends]
    )
