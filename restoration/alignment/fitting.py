"""The whole fit: a homography, and then the displacement, level by level down to the finest detail."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from restoration.alignment import points
from restoration.alignment.coarse import checked, checked_level, coarse_fit, finest_level
from restoration.alignment.matching import Matches, Pair, Patches, match_patches
from restoration.alignment.registration import Basis, Error, Registration
from restoration.alignment.smoothing import smooth_shifts
from restoration.alignment.warp import Warp
from restoration.tasks import MapTasks
from restoration.windows import Window

_SIDES = (32, 64, 128, 256)  # px, of patches; images that share little need the larger ones
USUAL_SIDE = 64
_MANY_PATCHES = 1000  # smaller patches than the usual ones are tried where there would be fewer
_FEWEST_PATCHES = 25
_ENOUGH_FOUND = 0.7  # share of the patches; with fewer, larger patches are tried
_WORTH_DOUBLING = 1.2  # larger patches are kept if the share that is found grows so many times
_LEAST_FOUND, _LEAST_KEPT = 0.1, 0.4  # with a smaller share, or less of the last level's, a level is not used
_AGREEMENT = 2.0  # px of a level, within which a match bears the warp out
_DECIMALS = 3  # of the displacement, as it is stored


def register(
    pair: Pair, tasks: Callable[[str], MapTasks] = lambda step: map, pairs: np.ndarray | None = None
) -> Registration | None:
    """The alignment of `pair.other` on `pair.scan`; None if they do not match and no `pairs` are given.

    `tasks` gives the map that does a step's tasks, by the step's name. `pairs` are (n, 2, 2) points that
    `points.check_pairs` has passed, and take the place of the search.
    """
    if pairs is None:
        warp = coarse_fit(pair, tasks)
        return _refined(pair, warp, "matches", tasks) if warp else None
    guesses = points.homographies(pairs, pair.scan.shape)
    if warp := next(filter(None, (checked(pair, guess) for guess in guesses)), None):
        return _refined(pair, warp, "points and matches", tasks)
    fit = _unrefined(pair, Warp(guesses[-1]), "points")
    return replace(fit, error=Error.of(points.held_out_distances(pairs, fit.shape) / max(fit.scale, 1)))


def _unrefined(pair: Pair, warp: Warp, basis: Basis) -> Registration:
    """A homography alone, which is unsure everywhere."""
    area = warp.overlap(pair.scan.shape, pair.other.shape)
    level = checked_level(area)
    lattice = Patches.over(area, level, _SIDES[0]).lattice.scaled(2**level)
    nodes = lattice.rows, lattice.columns
    warp = warp.displaced(lattice, np.zeros((*nodes, 2)))
    return Registration(
        pair.scan.shape, pair.other.shape, warp, warp.scale(area), basis, None, np.ones(nodes, bool)
    )


def _refined(pair: Pair, warp: Warp, basis: Basis, tasks: Callable[[str], MapTasks]) -> Registration:
    fit, area = _unrefined(pair, warp, basis), warp.overlap(pair.scan.shape, pair.other.shape)
    finest, share, side = finest_level(fit.scale), 0.0, _SIDES[0]
    for level in range(max(checked_level(area), finest), finest - 1, -1):
        map_tasks = tasks(f"matches at 1:{2**level}")
        patches, matches = _best_matches(pair, fit, area, level, side, map_tasks)
        if _found_share(matches) < max(_LEAST_FOUND, _LEAST_KEPT * share):
            break  # the images share no detail this fine
        share, side = _found_share(matches), patches.side
        shifts, errors = smooth_shifts(matches)
        warp = fit.warp.displaced(patches.lattice.scaled(2**level), shifts * 2**level)
        fit = replace(
            fit,
            warp=replace(warp, displacement=warp.displacement.round(_DECIMALS)),
            error=Error.of(errors[~np.isnan(errors)] * 2**level * min(fit.scale, 1)),
            unsure_nodes=_unsure(matches, shifts),
        )
    return fit


def _best_matches(
    pair: Pair, fit: Registration, area: Window, level: int, least_side: int, map_tasks: MapTasks
) -> tuple[Patches, Matches]:
    """With the smallest patches of which enough are found."""
    pixels = area.area / 4**level
    if pixels > _MANY_PATCHES * USUAL_SIDE**2:
        least_side = max(least_side, USUAL_SIDE)
    largest = max(math.sqrt(pixels / _FEWEST_PATCHES), least_side)
    tried: list[tuple[Patches, Matches]] = []
    for side in (side for side in _SIDES if least_side <= side <= largest):
        patches = Patches.over(area, level, side)
        matches = match_patches(pair, fit.warp, fit.scale, patches, map_tasks)
        if tried and _found_share(matches) < _WORTH_DOUBLING * _found_share(tried[-1][1]):
            break  # the rest is blank, or was never photographed
        tried.append((patches, matches))
        if _found_share(matches) >= _ENOUGH_FOUND:
            break
    return tried[-1]


def _found_share(matches: Matches) -> float:
    return int(matches.found.sum()) / max(int(matches.covered.sum()), 1)


def _unsure(matches: Matches, shifts: np.ndarray) -> np.ndarray:
    """Nodes with fewer than two agreeing matches among the nine around, or with as many that disagree."""
    agrees = matches.found & (np.linalg.norm(matches.shifts - shifts, axis=2) <= _AGREEMENT)
    agreeing, found = (
        ndimage.convolve(each.astype(int), np.ones((3, 3), int), mode="constant")
        for each in (agrees, matches.found)
    )
    unsure = (agreeing < 2) | (2 * agreeing <= found)
    # Where no whole patch fits, at the edges, a node is as sure as the nearest one that was tried.
    nearest = ndimage.distance_transform_edt(~matches.covered, return_distances=False, return_indices=True)
    return unsure[tuple(nearest)]
