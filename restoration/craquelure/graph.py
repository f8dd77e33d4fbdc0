"""Turns a crack map into a graph of branches, junctions and free ends, without the spurs of thinning."""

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


def _group(members: np.ndarray, links: np.ndarray, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """For each junction pixel, the number of its linked group and the way (2, n) to that group's centre."""
    matrix = coo_array((np.ones(links.shape[1], bool), tuple(links)), shape=(members.size, members.size))
    group = connected_components(matrix, directed=False)[1]
    places = np.divmod(members, columns)
    return group, np.array([(np.bincount(group, x) / np.bincount(group))[group] - x for x in places])


def _with_merged_junctions(paths: Paths, radius: np.ndarray, columns: int) -> Graph:
    """Thinning makes several junction pixels of one meeting of cracks; short chains between them go."""
    tips = np.array([paths.first, paths.last])
    at_junction = paths.neighbours[tips] >= 3
    member = np.zeros_like(tips)
    members, member[at_junction] = np.unique(paths.pixels[tips[at_junction]], return_inverse=True)
    inner = at_junction.all(axis=0) & _is_short(paths, radius)
    # In dense craquelure short chains link many junctions. Such a sprawl is not one meeting.
    group, to_centre = _group(members, member[:, inner], columns)
    sprawling = np.isin(group, group[np.hypot(*to_centre) > radius[members] + 1.01])
    inner[inner] = ~sprawling[member[0, inner]] | (paths.last - paths.first == 1)[inner]
    group, to_centre = _group(members, member[:, inner], columns)

    arriving = at_junction & ~inner
    points = np.array(np.divmod(paths.pixels, columns), float)
    points[:, tips[arriving]] += to_centre[:, member[arriving]]
    junctions = members[np.unique(group, return_index=True)[1]]
    arms = np.bincount(group[member[arriving]], minlength=junctions.size)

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
