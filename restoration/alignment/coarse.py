"""The coarse fit: a homography that is guessed, and then believed only if local matches bear it out."""

import math
from collections.abc import Callable, Iterable, Iterator

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from restoration.alignment import keypoints, search
from restoration.alignment.keypoints import Guess
from restoration.alignment.levels import Levels, extent, overview
from restoration.alignment.matching import Matches, Pair, Patches, match_patches
from restoration.alignment.warp import Warp, scaling
from restoration.pyramids import top_level
from restoration.tasks import MapTasks
from restoration.windows import Window

LARGEST_SCALE = 5  # either image's pixels may be so many times as fine as the other's
_SCALE_MARGIN = 1.25  # how far beyond that a guess may lie
_MOST_STRETCH = 2.0  # of one direction against the other
_CHECKED_SIDE = 360  # px; a guess is checked where the overlap is one to two times as large
_CHECKED_PATCHES = 7  # along such an overlap, at least, if they can be no smaller than the next
_SMALLEST_PATCH, _LARGEST_PATCH = 24, 64  # px
_TOLERANCE = 6.0  # px from the homography; the displacement takes up the rest
_AGREEMENT = 3.0  # px between the shifts of two neighbours
# Between unrelated pictures a few patches in 100 have a match by chance, but their shifts do not agree.
_LEAST_AGREEING, _LEAST_AGREEING_SHARE = 9, 0.15
_GUESSES_CHECKED = 5  # of each round of guessing
_KEYPOINT_ROUNDS = 4  # each doubles the size at which a detail is looked for
_FOUND_SIDE = 256  # px; keypoints find a detail of this size, if they find it at all
_SIZE_ROUNDS = (range(7), range(7, 18), range(18, 29))  # powers of the search's step: down to a fifth
_SIZES_A_TASK = 4


def coarse_fit(pair: Pair, tasks: Callable[[str], MapTasks]) -> Warp | None:
    """The first guess that holds, or None. `tasks` gives the map for a step, by the step's name."""
    for guesses in _rounds(pair, tasks):
        for guess in sorted(guesses, key=lambda guess: -guess.score)[:_GUESSES_CHECKED]:
            if _is_plausible(pair, Warp(guess.homography)) and (warp := checked(pair, guess.homography)):
                return warp
    return None


def checked_level(area: Window) -> int:
    """The level of the scan at which a guess is checked, given the overlap."""
    return max(math.floor(math.log2(math.sqrt(area.area) / _CHECKED_SIDE)), 0)


def finest_level(scale: float) -> int:
    """The level of the scan whose pixels are about as fine as the coarser image's."""
    return max(math.floor(math.log2(1.1 / scale)), 0)


def checked(pair: Pair, homography: np.ndarray) -> Warp | None:
    """A guess as local matches correct it, or None if too few of them agree."""
    warp = Warp(homography)
    for is_first in (True, False, False):
        if not (area := warp.overlap(pair.scan.shape, pair.other.shape)).area:
            return None
        scale = warp.scale(area)
        level = max(checked_level(area), finest_level(scale))
        side = int(
            np.clip(math.sqrt(area.area) / 2**level / _CHECKED_PATCHES, _SMALLEST_PATCH, _LARGEST_PATCH)
        )
        patches = Patches.over(area, level, side)
        matches = match_patches(pair, warp, scale, patches, map)
        points = patches.lattice.nodes[matches.found.ravel()]
        if len(points) < _LEAST_AGREEING // (2 if is_first else 1):
            return None
        correction = _consensus(points, points + matches.shifts[matches.found], affine=is_first)
        if correction is None:
            return None
        warp = Warp(warp.homography @ scaling(2.0**level) @ correction @ scaling(0.5**level))
    needed = max(_LEAST_AGREEING, _LEAST_AGREEING_SHARE * int(matches.covered.sum()))
    return warp if _agreeing(matches) >= needed else None


def _agreeing(matches: Matches) -> int:
    """How many matches have nearly the shift of two or more of their eight neighbours."""
    shifts = np.where(matches.found, matches.shifts[..., 0] + 1j * matches.shifts[..., 1], np.nan)
    around = sliding_window_view(np.pad(shifts, 1, constant_values=np.nan), (3, 3))
    alike = (np.abs(around - shifts[..., None, None]) <= _AGREEMENT).sum(axis=(2, 3))
    return int((alike > 2).sum())  # each is like itself


def _consensus(points: np.ndarray, moved: np.ndarray, *, affine: bool) -> np.ndarray | None:
    """The homography that most matches agree on."""
    if affine:
        matrix = cv2.estimateAffine2D(points, moved, ransacReprojThreshold=_TOLERANCE)[0]
        matrix = None if matrix is None else np.vstack([matrix, (0, 0, 1)])
    else:
        matrix = cv2.findHomography(points, moved, cv2.RANSAC, _TOLERANCE)[0]
    if matrix is None or not np.isfinite(matrix).all() or np.linalg.det(matrix) <= 0:
        return None
    return matrix


def _is_plausible(pair: Pair, warp: Warp) -> bool:
    most, least = np.linalg.svd(warp.jacobian(Window.whole(pair.scan.shape)), compute_uv=False)
    limit = LARGEST_SCALE * _SCALE_MARGIN
    return bool(1 / limit <= least and most <= limit and most <= _MOST_STRETCH * least)


def _rounds(pair: Pair, tasks: Callable[[str], MapTasks]) -> Iterator[list[Guess]]:
    """Guesses from the scan to the other image, the likely and cheap ones first."""

    def both_ways(guess: Callable[[Levels, Levels], list[Guess]]) -> Iterator[list[Guess]]:
        yield guess(pair.scan, pair.other)
        inverse = (each for each in guess(pair.other, pair.scan) if np.linalg.det(each.homography))
        yield [Guess(score, np.linalg.inv(homography)) for score, homography in inverse]

    for turn in range(_KEYPOINT_ROUNDS):
        yield from both_ways(lambda whole, part: _by_keypoints(whole, part, turn, tasks("keypoints")))  # noqa: B023
        for powers in _SIZE_ROUNDS[turn : turn + 1]:
            yield from both_ways(lambda whole, part: _by_search(whole, part, powers, tasks("search")))  # noqa: B023


def _by_keypoints(whole: Levels, part: Levels, finer: int, map_tasks: MapTasks) -> list[Guess]:
    """Look for `part` in `whole`, so many levels `finer` than the overview, if it can be small enough."""
    level = top_level(whole.shape, keypoints.TILE) - finer
    if level < 0 or (finer and max(part.shape) / LARGEST_SCALE / 2 ** (level + 1) > _FOUND_SIDE):
        return []
    part_level, picture = overview(part, keypoints.TILE // 2 if finer else keypoints.TILE)
    wanted = keypoints.variants(picture)
    items = [(whole, level, tile, wanted) for tile in extent(whole, level).tiles(keypoints.TILE)]
    return _at_full_size(map_tasks(keypoints.search_tile, items), level, part_level)


def _by_search(whole: Levels, part: Levels, powers: range, map_tasks: MapTasks) -> list[Guess]:
    same_scale = math.sqrt(math.prod(whole.shape) / math.prod(part.shape))
    sizes = [search.SIZE_STEP**power for power in powers]
    limit = LARGEST_SCALE * search.SIZE_STEP
    sizes = [size for size in sizes if 1 / limit <= size / same_scale <= limit]
    shared = {size: min(math.prod(part.shape), math.prod(whole.shape) / size**2) for size in sizes}  # px
    sizes = [size for size in sizes if shared[size] >= _LEAST_AGREEING * _SMALLEST_PATCH**2]
    (level, picture), (part_level, wanted) = (overview(each, search.OVERVIEW) for each in (whole, part))
    items = [(picture, wanted, sizes[at : at + _SIZES_A_TASK]) for at in range(0, len(sizes), _SIZES_A_TASK)]
    return _at_full_size(map_tasks(search.search_sizes, items), level, part_level)


def _at_full_size(answers: Iterable[list[Guess]], level: int, part_level: int) -> list[Guess]:
    return [
        Guess(score, scaling(2.0**part_level) @ homography @ scaling(0.5**level))
        for guesses in answers
        for score, homography in guesses
    ]
