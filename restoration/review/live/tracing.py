"""Follows a line from one click: the line tools of the review page.

A line's contrast is its difference from the median of its surroundings, which is zero along the edge between
two areas. From the nearest line, a beam search extends a path both ways. Each step gains where the contrast
is like the line's own so far, and pays for deviating from the path's mean heading. So it goes straight
through a crossing, and does not change over to a fainter or a much bolder line.

Points are (row, column) in the given arrays, and contrasts are in 8-bit levels.
"""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from restoration.kinds import replaced
from restoration.review.live.lines import GROUP_SIDE, split_lines
from restoration.review.live.regions import (
    RIM_REACH,
    USUAL_WIDTH,
    bounds_of,
    dilated,
    disc,
    with_surroundings,
)
from restoration.windows import Window

Point = tuple[int, int]
# From places, and the contrast of the path so far: what a step to each gains, and the contrast there.
_Gain = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

# Lengths are in px for lines of the usual width.
_MIN_REACH, _MAX_REACH = 6, 40  # within which a click finds its line
_NEAR = 4  # from a click, where a line counts half as much as under it
_MEDIAN_RADIUS = 9
_TEXTURE_RADIUS = 20  # in which the paint's texture is measured
_PROBE = np.linspace(-6, 6, 9)  # along a short straight piece, on which a line is recognised
_DIRECTIONS = np.linspace(0, np.pi, 18, endpoint=False)
_STEP = 2.0

_MIN_CONTRAST = 2.5  # anything fainter is grain
_ABOVE_TEXTURE = 2.0  # times the median absolute contrast nearby, which a line must reach
_CLEARLY_A_LINE = 2.0  # times that least contrast; from here on, a bolder line attracts a click no more

# A step's gain is the least of these three, each interpolated between the given points.
_MISS = -0.7
_GAIN_BY_OWN = (0.15, 0.75, 1.0), (_MISS, 0.9, 1.0)  # by its contrast over the line's own so far
_GAIN_BY_PEAK = (1.5, 2.1), (1.0, _MISS)  # by the highest contrast beside it, over the line's own
_GAIN_BY_TEXTURE = (0.6, 1.6), (_MISS, 1.0)  # by its contrast over the least that counts there
# The least gain on a marked pixel, by the share of marks around it: in a dense net, any path is on marks.
_GAIN_BY_DENSITY = (0.2, 0.4), (0.5, _MISS)
# At most that much where it is far bolder, as a stroke is away from its tip, or has the opposite sign.
_GAIN_ON_BOLDER_MARK, _GAIN_ON_OPPOSITE_MARK = 0.15, -0.1
_GAIN_OFF_MARK = 0.2  # the most, where a marked line is followed beyond its marks
_DEVIATIONS = np.radians(np.linspace(-60, 60, 13))  # of a step from the mean heading
_STROKE_STIFFNESS, _CRACK_STIFFNESS = 6.0, 3.5  # cost per squared radian; cracks are jagged, strokes are not
_HEADING_RATE, _CONTRAST_RATE = 0.2, 0.08  # of the running means
_BEAM = 96  # paths
_HORIZON = 10  # steps, after which the choice between two branches is final
_MAX_DROP = 5.0  # below the best score so far, at which a path is given up; it bridges gaps of 14 px
_CORNER, _CORNER_STEPS = np.radians(33), 8  # a bend between two chords of so many steps
_BOLDER, _LASTING_STEPS = 1.8, 24  # a rise in the median contrast between so many steps before and after
_THIRD_ARM = np.exp(1j * np.radians([-10, 0, 10]))[:, None] * np.linspace(9, 21, 7)  # probes from a corner
_ARM_SHIFTS = np.array([-1.5, 0, 1.5])[:, None, None]  # sideways, since that line may be jagged


class _Lines(NamedTuple):
    """float32 (rows, columns) planes of a picture's lines."""

    contrast: np.ndarray  # positive on bright lines, and negative on dark ones
    least: np.ndarray  # the contrast below which nothing is a line, by the paint's texture there
    scale: float  # the lines' width over the usual one


class _Start(NamedTuple):
    place: complex  # column + row * 1j
    heading: float  # radians, as the angle of a complex number
    contrast: float  # signed


def marked_line(picture: np.ndarray, kinds: np.ndarray, point: Point, reach: float) -> np.ndarray:
    """The marked line nearest to a click, with its rims, as bool; empty if none is within `reach` px.

    `picture` is uint8 (rows, columns, 3), and `kinds` its uint8 map of damage.
    """
    marked = replaced(kinds)
    centres = skeletonize(marked)
    if not marked.any() or _distances(np.argwhere(marked), point).min() > max(reach, _MIN_REACH):
        return np.zeros_like(marked)
    half_widths = cv2.distanceTransform(np.pad(marked, 1).view(np.uint8), cv2.DIST_L2, 5)[1:-1, 1:-1]
    on_centres = np.argwhere(centres)
    distances = _distances(on_centres, point)
    centre = tuple(on_centres[distances.argmin()])
    half_width = float(np.median(half_widths[centres][distances <= distances.min() + _MEDIAN_RADIUS]))
    scale = max((2 * half_width - 3) / USUAL_WIDTH, 1)  # marks are wider than their lines

    lines = _lines(picture, scale)
    start = _start_on_marks(lines, marked, centre, half_width)
    path = _drawn(_follow(lines, start, _STROKE_STIFFNESS, marked), marked.shape)

    piece = _piece_at(marked, centre, scale)
    if min(max(bounds_of(each).shape) for each in (path, piece)) > GROUP_SIDE * scale:
        piece[:] = False  # it only helps with what is too short or crooked to be followed, such as a letter

    crop = bounds_of(path | piece, round(RIM_REACH * scale + 2 * half_width)).slices
    from_path = ndimage.distance_transform_edt(~path[crop])
    own_centres = centres[crop] & (from_path <= half_widths[crop])
    nearest = ndimage.distance_transform_edt(~centres[crop], return_distances=False, return_indices=True)
    line = marked[crop] & own_centres[tuple(nearest)] & (from_path <= 3 * half_width)
    kept = np.zeros_like(marked)
    kept[crop] = with_surroundings(line | piece[crop] | (from_path <= half_width), kinds[crop])
    return kept


def unmarked_line(picture: np.ndarray, point: Point, reach: float, width: float) -> np.ndarray:
    """The dark or bright line nearest to a click, as bool; empty if none is within `reach` px.

    `picture` is uint8 (rows, columns, 3), and `width` the usual width of its cracks in px.
    """
    lines = _lines(picture, max(width / USUAL_WIDTH, 1))
    if (start := _nearest_line(lines, point, max(reach, _MIN_REACH))) is None:
        return np.zeros(picture.shape[:2], bool)
    path = _drawn(_follow(lines, start, _CRACK_STIFFNESS, None), picture.shape[:2])
    # The line reaches as far as half its contrast. A much bolder neighbour is left alone.
    ratio = lines.contrast / np.copysign(max(abs(np.median(lines.contrast[path])), 1), start.contrast)
    own = (ratio > 0.5) & (ratio < _GAIN_BY_PEAK[0][-1]) & dilated(path, round(2 * lines.scale))
    return dilated(own | path, round(lines.scale))


def _distances(points: np.ndarray, point: Point) -> np.ndarray:
    return np.hypot(*(points - point).T)


def _lines(picture: np.ndarray, scale: float) -> _Lines:
    def median(plane: np.ndarray, radius: float) -> np.ndarray:
        return cv2.medianBlur(plane, min(2 * round(radius * scale) + 1, 255))  # OpenCV's largest

    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    contrast = cv2.GaussianBlur(grey.astype(np.float32) - median(grey, _MEDIAN_RADIUS), (0, 0), 0.7 * scale)
    least = median(cv2.convertScaleAbs(contrast, alpha=_ABOVE_TEXTURE), _TEXTURE_RADIUS)
    return _Lines(contrast, np.maximum(least, _MIN_CONTRAST, dtype=np.float32), scale)


def _sampled(plane: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Bilinear values at complex `places`, each column + row * 1j; 0 outside the plane."""
    return ndimage.map_coordinates(plane, [places.imag, places.real], order=1)


def _probed(plane: np.ndarray, places: np.ndarray, scale: float) -> np.ndarray:
    """(places, directions, samples): the values along a short straight piece through each place."""
    return _sampled(plane, places[:, None, None] + np.exp(1j * _DIRECTIONS)[:, None] * _PROBE * scale)


def _start_on_marks(lines: _Lines, marked: np.ndarray, centre: Point, half_width: float) -> _Start:
    """The marks give the direction, since the paint may be too faint or too busy for that."""
    place = complex(*centre[::-1])
    soft = cv2.GaussianBlur(marked.astype(np.float32), (0, 0), lines.scale)
    heading = _DIRECTIONS[_probed(soft, np.array([place]), 2 * lines.scale).mean(axis=2).argmax()]
    offsets = _PROBE * lines.scale + 1j * np.linspace(-0.5, 0.5, 5)[:, None] * half_width
    contrasts = np.median(_sampled(lines.contrast, place + np.exp(1j * heading) * offsets), axis=1)
    contrast = contrasts[np.abs(contrasts).argmax()]
    return _Start(place, heading, np.copysign(max(abs(contrast), lines.least[centre]), contrast))


def _piece_at(marked: np.ndarray, centre: Point, scale: float) -> np.ndarray:
    """The marks that belong with `centre` by their shape alone, as in the queue, within a small window."""
    pixel = Window(*centre, centre[0] + 1, centre[1] + 1)
    around = pixel.grown(round(2 * GROUP_SIDE * scale)).clipped(Window.whole(marked.shape))
    flat, piece = np.ones(around.shape, np.float32), np.zeros_like(marked)
    labels = split_lines(np.ascontiguousarray(marked[around.slices]), flat, flat, scale).labels
    piece[around.slices] = labels == labels[pixel.within(around)]
    return piece


def _nearest_line(lines: _Lines, point: Point, reach: float) -> _Start | None:
    """On the centre of the line that a click means: a near one, even if a bolder one is in reach."""
    contrast, least, scale = lines
    reach = min(reach, _MAX_REACH * scale)
    around = Window(*point, point[0] + 1, point[1] + 1).grown(int(reach)).clipped(Window.whole(least.shape))
    points = np.argwhere(np.abs(contrast[around.slices]) >= least[around.slices]) + np.array(around[:2])
    points = points[_distances(points, point) <= reach]
    if not len(points):
        return None
    places, values = points @ (1j, 1), contrast[tuple(points.T)]
    signs, pieces = np.sign(values), _probed(contrast, places, scale)
    strengths = np.quantile(signs[:, None, None] * pieces, 0.25, axis=2) / least[tuple(points.T)][:, None]
    directions, strength = strengths.argmax(axis=1), strengths.max(axis=1)
    across = 1j * np.exp(1j * _DIRECTIONS[directions]) * scale
    flanks = np.maximum(*(signs * _sampled(contrast, places + side * across) for side in (-1, 1)))
    is_centre = (np.abs(values) >= flanks) & (strength >= 1)
    if not is_centre.any():
        return None
    nearness = 1 / (1 + (_distances(points, point) / (_NEAR * scale)) ** 2)
    best = (is_centre * np.minimum(strength, _CLEARLY_A_LINE) * nearness).argmax()
    return _Start(places[best], _DIRECTIONS[directions[best]], np.median(pieces[best, directions[best]]))


def _follow(lines: _Lines, start: _Start, stiffness: float, marked: np.ndarray | None) -> np.ndarray:
    """The line through `start` from end to end, as complex places. With `marked`, it keeps to the marks."""
    contrast = lines.contrast * np.sign(start.contrast).astype(np.float32)
    peaks = cv2.dilate(contrast, disc(round(2 * lines.scale)))
    if marked is not None:
        density = cv2.blur(marked.astype(np.float32), (round(2 * _TEXTURE_RADIUS * lines.scale),) * 2)

    def gain(places: np.ndarray, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found, least = _sampled(contrast, places), np.maximum(_sampled(lines.least, places), _MIN_CONTRAST)
        by_peak = np.interp(_sampled(peaks, places) / own, *_GAIN_BY_PEAK)
        by_own = np.interp(found / own, *_GAIN_BY_OWN)
        gains = np.minimum.reduce([by_own, by_peak, np.interp(found / least, *_GAIN_BY_TEXTURE)])
        if marked is None:
            return gains, found
        floor = np.interp(_sampled(density, places), *_GAIN_BY_DENSITY)
        floor = np.where(by_peak < 0, np.minimum(floor, _GAIN_ON_BOLDER_MARK), floor)
        is_opposite = found < -np.maximum(least, own / 2)
        floor = np.where(is_opposite, np.minimum(floor, _GAIN_ON_OPPOSITE_MARK), floor)
        on_mark = _sampled(marked.view(np.uint8), places)
        return np.where(on_mark, np.maximum(gains, floor), np.minimum(gains, _GAIN_OFF_MARK)), found

    halves, most_steps = [], round(sum(contrast.shape) / (_STEP * lines.scale))
    for turn in (0, np.pi):
        half = _search(gain, start._replace(heading=start.heading + turn), lines.scale, stiffness, most_steps)
        halves.append(_until_junction(half, contrast, peaks, lines.scale))
    return np.concatenate([halves[0][::-1], halves[1]])


def _search(gain: _Gain, start: _Start, scale: float, stiffness: float, most_steps: int) -> np.ndarray:
    """The best path that leaves `start` along its heading, up to where its score peaks."""
    step = _STEP * scale
    paths = np.array([[start.place]])  # (beam, the last steps)
    headings, own, scores = np.array([start.heading]), np.array([abs(start.contrast)]), np.zeros(1)
    history: list[tuple[np.ndarray, np.ndarray]] = []  # of each step: the places, and their parents
    best_score, best_length = 0.0, 0
    for length in range(1, most_steps):
        places = paths[:, -1:] + step * np.exp(1j * (headings[:, None] + _DEVIATIONS))
        gains, found = gain(places, own[:, None])
        totals = (scores[:, None] + gains - stiffness * _DEVIATIONS**2).ravel()
        turned = (headings[:, None] + _HEADING_RATE * _DEVIATIONS).ravel()

        order = np.argsort(-totals, kind="stable")
        order = order[totals[order] > best_score - _MAX_DROP]
        if not len(order):
            break
        oldest = paths[order // len(_DEVIATIONS), 0]
        order = order[np.abs(oldest - oldest[0]) <= step]
        order = order[_distinct(places.ravel()[order] / scale, turned[order])[:_BEAM]]
        parents = order // len(_DEVIATIONS)

        paths = np.column_stack([paths[parents, -_HORIZON:], places.ravel()[order]])
        headings, scores, own = turned[order], totals[order], own[parents]
        change = np.clip(found.ravel()[order] / own, 0.5, 1.5) - 1
        own = np.maximum(own * (1 + _CONTRAST_RATE * change * (gains.ravel()[order] > 0)), _MIN_CONTRAST)
        history.append((paths[:, -1], parents))
        if scores[0] > best_score:
            best_score, best_length = scores[0], length
        if length > _HORIZON and abs(paths[0, -1] - start.place) < step:  # a closed loop
            break
    path, index = [], 0
    for ends, parents in reversed(history[:best_length]):
        path.append(ends[index])
        index = parents[index]
    return np.array([*path, start.place][::-1])


def _until_junction(path: np.ndarray, contrast: np.ndarray, peaks: np.ndarray, scale: float) -> np.ndarray:
    """The path up to where it changes onto another line.

    That is at a corner, or where it becomes bolder for good, if the new line also runs the other way.
    """
    chords = path[_CORNER_STEPS:] - path[:-_CORNER_STEPS]
    outgoing = chords[_CORNER_STEPS:]
    bends = np.abs(np.angle(outgoing * chords[:-_CORNER_STEPS].conj()))
    is_corner = (bends > _CORNER) & (bends == ndimage.maximum_filter1d(bends, 5)) if len(bends) else bends
    along = _sampled(peaks, path)
    for index, at in enumerate(range(_CORNER_STEPS, len(path) - _CORNER_STEPS)):
        before, after = (
            np.median(along[max(at - _LASTING_STEPS, 0) : at]),
            np.median(along[at:][:_LASTING_STEPS]),
        )
        # Past the rise, the path itself lies where the third arm is looked for.
        before = max(before, along[at - _CORNER_STEPS])
        is_bolder = min(along[at], after) > _BOLDER * before
        if is_corner[index] or is_bolder:
            heading = np.exp(1j * np.angle(outgoing[index]))
            arms = _sampled(contrast, path[at] - heading * (_THIRD_ARM + 1j * _ARM_SHIFTS) * scale)
            arm = np.quantile(arms.max(axis=0), 0.25, axis=-1).max()
            if arm > (_BOLDER * before if is_bolder else min(before, after) / 2):
                return path[: at + 1]
    return path


def _distinct(places: np.ndarray, headings: np.ndarray) -> np.ndarray:
    """The rising indices of the first path in each pixel and direction, which keeps the beam diverse."""
    cells = np.rint([places.real, places.imag, headings / _DIRECTIONS[1]]).astype(np.int64)
    cells -= cells.min(axis=1, keepdims=True)
    return np.sort(np.unique(np.ravel_multi_index(cells, cells.max(axis=1) + 1), return_index=True)[1])


def _drawn(path: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    corners = np.rint([path.real, path.imag]).T.astype(np.int32)
    return cv2.polylines(np.zeros(shape, np.uint8), [np.ascontiguousarray(corners)], False, 1) > 0
