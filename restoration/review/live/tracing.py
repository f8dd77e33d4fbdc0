"""From one click to a whole line, or to a whole loss. Points are (row, column) in the given arrays."""

from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

_NEAR = 6  # px within which a click finds its line, at the least
_STEP, _AHEAD = 2.0, 10.0  # px of a step and of the look ahead, for lines of the usual width
_USUAL_WIDTH = 3.0  # px
_PAINTED_TURN, _CRACKED_TURN = np.radians(24), np.radians(48)  # at a step: cracks are jagged, strokes are not
_TURNS = np.linspace(-1, 1, 13)
_STRAIGHTNESS = 0.25  # of the strength, that the sharpest turn costs
_FADED = 0.35  # of the line's strength at the click, where it ends
_LEAST_DEPTH = 4.0  # levels; anything fainter is grain
_PASSAGE, _TEXTURE = 4, 0.75  # within so many top-hats, this quantile of depth is the paint's texture
_STANDING_OUT = 0.75  # of the texture's depth, by which a line must exceed it
_LOOK_BACK, _MOST_BEND = 20, np.radians(70)  # a line that bends more within so many steps has been lost
_TOLERANCES = np.geomspace(3, 80, 14)  # levels, that the wand tries
_LEAST_LOSS = 12  # px


class _Lines(NamedTuple):
    depth: np.ndarray  # levels by which each pixel stands out
    start: tuple[int, int]  # on the line that was meant
    faintest: float  # the depth below which nothing is a line


def marked_line(picture: np.ndarray, marked: np.ndarray, point: tuple[int, int], reach: float) -> np.ndarray:
    """The marked line within `reach` of the point, straight through its crossings; or no pixels."""
    start = _best_near(marked.astype(np.float32), point, reach)
    if not marked[start]:
        return np.zeros_like(marked)
    inside = ndimage.distance_transform_edt(np.pad(marked, 1))[1:-1, 1:-1].astype(np.float32)
    start = _best_near(inside, start, max(_USUAL_WIDTH, 2 * float(inside[start])))
    width = max(2 * float(inside[start]) - 2, _USUAL_WIDTH)
    depth, start_in_paint, faintest = _lines(picture, start, width, width)
    # The paint carries a line over gaps in its marks, and the marks over places where the paint is faint.
    strength = np.maximum(np.minimum(depth / max(depth[start_in_paint], faintest), 1), 0.6 * marked)
    path = _follow(strength, start, width, _PAINTED_TURN)
    halves = ndimage.maximum_filter(inside, 5)[tuple(path.T)]
    usual = np.median(halves[halves > 0])
    return _discs(marked.shape, path, np.clip(halves, usual, 1.5 * usual) + 1.5)


def unmarked_line(picture: np.ndarray, point: tuple[int, int], reach: float, width: float) -> np.ndarray:
    """The dark or bright line within `reach` of the point, where cracks are `width` px wide; or no pixels."""
    width = max(width, _USUAL_WIDTH)
    depth, start, faintest = _lines(picture, point, reach, width)
    if depth[start] < faintest:
        return np.zeros(depth.shape, bool)
    strength = np.minimum(depth / depth[start], 1)
    path = _follow(strength, start, width, _CRACKED_TURN)
    line = (strength > _FADED) & _discs(depth.shape, path, np.full(len(path), width))
    return _grown(line | _discs(depth.shape, path, np.ones(len(path))), 1)


def loss(picture: np.ndarray, point: tuple[int, int]) -> np.ndarray:
    """Of the closed areas of the point's colour, the one with the sharpest edge; or no pixels."""
    smooth = cv2.GaussianBlur(cv2.medianBlur(picture, 3).astype(np.float32), (0, 0), 1)
    edges = np.linalg.norm(cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8)), axis=2)
    unlike = np.linalg.norm(smooth - smooth[point], axis=2)
    best, sharpest = np.zeros(unlike.shape, bool), _LEAST_DEPTH
    for tolerance in _TOLERANCES:
        # Opened, so that it does not run out along the cracks that meet a loss.
        alike = cv2.morphologyEx(
            (unlike <= tolerance).view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)
        )
        if not alike[point]:
            continue
        labels = cv2.connectedComponents(alike, connectivity=4)[1]
        area = labels == labels[point]
        if sum(side.any() for side in (area[0], area[-1], area[:, 0], area[:, -1])) > 1:
            break  # one side may be the painting's own edge
        outer = cv2.findContours(area.view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
        rim = np.concatenate(outer)[:, 0]
        if area.sum() >= _LEAST_LOSS and (sharpness := np.median(edges[rim[:, 1], rim[:, 0]])) > sharpest:
            best, sharpest = cv2.drawContours(np.zeros_like(alike), outer, -1, 1, cv2.FILLED) > 0, sharpness
    return _grown(best, 2)


def _lines(picture: np.ndarray, point: tuple[int, int], reach: float, width: float) -> _Lines:
    """The dark lines, or the bright ones, according to the line near the point."""
    grey = cv2.GaussianBlur(
        cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY).astype(np.float32), (0, 0), 0.25 * width
    )
    square = np.ones((2 * round(1.5 * width) + 1,) * 2, np.uint8)
    both = [cv2.morphologyEx(grey, kind, square) for kind in (cv2.MORPH_BLACKHAT, cv2.MORPH_TOPHAT)]
    side = _PASSAGE * len(square)
    passage = tuple(slice(max(at - side, 0), at + side) for at in point)
    found, tone = [], np.median(grey[passage])
    for depth in both:
        # Counted from the paint's own texture, or a line would be followed on through weave and gilding.
        texture = float(np.quantile(depth[passage], _TEXTURE))
        above = np.maximum(depth - texture, 0)
        found.append(
            _Lines(above, _best_near(above, point, reach), max(_STANDING_OUT * texture, _LEAST_DEPTH))
        )
    # The paint between two dark lines is a bright line to a top-hat, but does not differ from its passage.
    return max(found, key=lambda lines: min(lines.depth[lines.start], abs(grey[lines.start] - tone)))


def _best_near(values: np.ndarray, point: tuple[int, int], reach: float) -> tuple[int, int]:
    """The highest value within `reach`; nearer ones count for more."""
    reach = max(reach, _NEAR)
    rows, columns = np.ogrid[
        tuple(
            slice(max(at - int(reach), 0), min(at + int(reach) + 1, n))
            for at, n in zip(point, values.shape, strict=True)
        )
    ]
    away = np.hypot(rows - point[0], columns - point[1]) / reach
    scores = values[rows, columns] * np.where(away <= 1, 1 - away / 2, 0)
    row, column = np.unravel_index(scores.argmax(), scores.shape)
    return int(rows[row, 0]), int(columns[0, column])


def _follow(strength: np.ndarray, start: tuple[int, int], width: float, turn: float) -> np.ndarray:
    """(n, 2) points along the ridge through `start`, both ways, until it fades or meets itself."""
    scale = width / _USUAL_WIDTH
    ridge = cv2.GaussianBlur(strength.astype(np.float32), (0, 0), 0.8 * scale)
    distances = np.linspace(_STEP, _AHEAD, 6) * scale

    def ahead(place: np.ndarray, angles: np.ndarray) -> np.ndarray:
        rays = place[:, None, None] + np.stack([np.sin(angles), np.cos(angles)])[..., None] * distances
        return ndimage.map_coordinates(ridge, rays, order=1).mean(axis=1)

    origin, angles = np.array(start, float), np.linspace(0, np.pi, 36, endpoint=False)
    along = angles[(ahead(origin, angles) + ahead(origin, angles + np.pi)).argmax()]
    path = [origin]
    for heading in (along, along + np.pi):
        place, last_visits, headings = origin, dict[tuple[int, ...], int](), [heading]
        for step in range(sum(ridge.shape)):
            found = ahead(place, heading + turn * _TURNS)
            best = (found * (1 - _STRAIGHTNESS * np.abs(_TURNS))).argmax()
            cell = tuple((place // (2 * _STEP * scale)).astype(int))
            if found[best] < _FADED * ridge[start] or step - last_visits.setdefault(cell, step) > _AHEAD:
                break
            aim = heading + turn * _TURNS[best]
            if abs(heading - np.mean(headings[-_LOOK_BACK:])) > _MOST_BEND:
                break
            place = place + _STEP * scale * np.array([np.sin(aim), np.cos(aim)])
            heading = (heading + aim) / 2  # slowly, so that a crossing cannot lead it off
            path.append(place)
            headings.append(heading)
        path.append(place + _STEP * scale * np.array([np.sin(heading), np.cos(heading)]))
    return np.clip(np.rint(path).astype(int), 0, np.array(ridge.shape) - 1)


def _discs(shape: tuple[int, ...], centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    canvas = np.zeros(shape, np.uint8)
    for (row, column), radius in zip(centres.tolist(), radii, strict=True):
        cv2.circle(canvas, (column, row), round(radius), 1, cv2.FILLED)
    return canvas > 0


def _grown(pixels: np.ndarray, radius: int) -> np.ndarray:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2)
    return cv2.dilate(pixels.view(np.uint8), disc) > 0
