"""New losses: areas of another colour, within a sharp edge that the earlier picture lacks."""

import cv2
import numpy as np
import shapely

from restoration.alignment.changes.appearance import Matched, blurred
from restoration.alignment.changes.findings import LOSS, NEW_CRACK, Finding, extent, full_size
from restoration.alignment.changes.local import background, enlarged, spread

# A pixel whose colour has changed. The gradients are of all channels, and 0 except on the area's edge.
POINT = np.dtype(
    [
        ("x", "i4"),
        ("y", "i4"),
        ("sign", "i1"),  # always 1: a loss may show both pale ground and dark support
        ("significance", "f4"),  # of the difference, in local standard deviations
        ("contrast", "f4"),  # the difference, in levels
        ("later", "f4"),  # the squared gradient
        ("earlier", "f4"),
        ("shared", "f4"),  # the product of the two gradients
        ("slope", "f4"),  # the gradient of the later picture before it was blurred
    ]
)
CELL = 2  # px
LEAST_WIDTH = 6  # px
FEWEST_POINTS = round(np.pi * LEAST_WIDTH**2 / 4)
FEWEST_COARSE_POINTS = 100  # at a further level; what is smaller was judged at the one before

_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [0.4, -0.4, 0], [0.25, 0.25, -0.5]], np.float32)
_LEAST_NOISE = 1.5  # levels
_SMOOTHING = 0.8  # px
_WEAK = 4.0  # standard deviations from which a pixel may be part of a loss
_OUTLINE, _NEARBY = 0.45, np.ones((7, 7), np.uint8)  # the outline is at this share of the contrast nearby
_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))  # glints and dust are narrower

_LEAST_SIGNIFICANCE, _LEAST_CONTRAST = 9, 25
_MOST_EARLIER, _MOST_SHARED = 0.65, 0.25  # of the later edge; else it is an old mark under another light
_LEAST_SLOPE = 0.2  # of the contrast, a px; glare and shadows have softer edges
_CRACK_SHAPE, _WIDEST_CRACK = 10, 12  # an area is a crack from this length over width, and up to so many px
_CLOSING = 2  # px


def find_areas(matched: Matched, wanted: np.ndarray) -> np.ndarray:
    """The POINTs among the `wanted` pixels, a bool (rows, columns) that is False on the edges."""
    earlier, later, unblurred = (cv2.transform(each, _OPPONENT) for each in matched[:3])
    earlier += background(later - earlier)
    difference, contrast = blurred(later - earlier, _SMOOTHING), _length(unblurred - earlier)
    significance = _length(difference / enlarged(np.hypot(spread(difference), _LEAST_NOISE)))
    # An outline near half the contrast makes a bright glint no larger than a faint one.
    peak = cv2.dilate(blurred(contrast, _SMOOTHING), _NEARBY)
    changed = (significance > _WEAK) & (contrast > _OUTLINE * peak)
    inside = cv2.morphologyEx(changed.view(np.uint8), cv2.MORPH_OPEN, _DISC).view(bool)
    y, x = np.divmod(np.flatnonzero(inside & wanted), wanted.shape[1])
    points = np.zeros(len(y), POINT)
    points["x"], points["y"], points["sign"] = x, y, 1
    points["significance"], points["contrast"] = significance[y, x], contrast[y, x]
    edge = ~(inside[y - 1, x] & inside[y + 1, x] & inside[y, x - 1] & inside[y, x + 1])
    before, after, sharp = (_gradient(each, y[edge], x[edge]) for each in (earlier, later, unblurred))
    for name, product in (("later", after**2), ("earlier", before**2), ("shared", before * after)):
        points[name][edge] = product.sum(axis=1)
    points["slope"][edge] = np.linalg.norm(sharp, axis=1)
    return points


def judge_area(points: np.ndarray, level: int) -> Finding | None:
    """The loss or wide crack that a group of POINTs of `level` is, if it is a new one."""
    edge, contrast = points[points["later"] > 0], np.percentile(points["contrast"], 75)
    sureness, strength = float(np.median(points["significance"])) / _LEAST_SIGNIFICANCE, edge["later"].sum()
    if (
        sureness < 1
        or contrast < _LEAST_CONTRAST
        or edge["earlier"].sum() >= _MOST_EARLIER**2 * strength
        or abs(edge["shared"].sum()) > _MOST_SHARED * strength
        or edge["slope"].mean() < _LEAST_SLOPE * contrast
    ):
        return None
    outline, size = _outline(points), 2**level
    length, wkt = outline.length / 2, full_size(outline, level)
    if length**2 > _CRACK_SHAPE * outline.area and outline.area < _WIDEST_CRACK * length:
        return Finding(NEW_CRACK, round(sureness, 2), round(length * size, 1), None, wkt)
    return Finding(
        LOSS, round(sureness, 2), round(extent(points) * size, 1), round(outline.area * size**2), wkt
    )


def _outline(points: np.ndarray) -> shapely.Geometry:
    """Of pixels that are sorted by row and column, with pinholes closed."""
    x, y = points["x"], points["y"]
    first = np.flatnonzero(np.r_[True, (np.diff(x) != 1) | (np.diff(y) != 0)])
    last = np.r_[first[1:], len(x)] - 1
    runs = shapely.union_all(shapely.box(x[first], y[first], x[last] + 1, y[first] + 1))
    return runs.buffer(_CLOSING, quad_segs=2).buffer(-_CLOSING, quad_segs=2)


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(cv2.transform(vectors * vectors, np.ones((1, 3), np.float32)))


def _gradient(picture: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(n, 6), of three channels in two directions."""
    return np.c_[picture[y, x + 1] - picture[y, x - 1], picture[y + 1, x] - picture[y - 1, x]] / 2
