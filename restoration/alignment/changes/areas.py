"""New losses: areas of another colour, within a sharp edge that the earlier picture lacks."""

import cv2
import numpy as np
import shapely

from restoration.alignment.changes.appearance import Matched, blurred
from restoration.alignment.changes.findings import LOSS, NEW_CRACK, Finding, extent, full_size
from restoration.alignment.changes.local import WIDE, background, enlarged, spread

# A pixel whose colour has changed. The gradients are of all channels.
POINT = np.dtype(
    [
        ("x", "i4"),
        ("y", "i4"),
        ("sign", "i1"),  # always 1: a loss may show both pale ground and dark support
        ("significance", "f4"),  # of the difference, in local standard deviations
        ("contrast", "f4"),  # the difference, in levels
        ("is_edge", "?"),
        ("is_deep", "?"),  # out of the edge's reach
        ("later", "f4"),  # the squared gradient
        ("earlier", "f4"),
        ("shared", "f4"),  # the product of the two gradients
        ("broad_later", "f4"),  # likewise, of the detail between the two _BROAD_SCALES
        ("broad_shared", "f4"),
        ("gone", "f4"),  # the strongest such detail nearby, as pale or dark, that is no longer there
        ("slope", "f4"),  # the gradient of the later picture before it was blurred
    ]
)
CELL = 2  # px
LEAST_WIDTH = 6.5  # px
FEWEST_POINTS = round(np.pi * LEAST_WIDTH**2 / 4)
FEWEST_COARSE_POINTS = 100  # at a further level; what is smaller was judged at the one before

_OPPONENT = np.array([[1 / 3, 1 / 3, 1 / 3], [0.4, -0.4, 0], [0.25, 0.25, -0.5]], np.float32)
_LEAST_NOISE = 1.5  # levels
_SMOOTHING = 0.8  # px
_PAINT_SCALE = 2.0  # px; a crack that ran through a flake must not cut its outline
_BROAD_SCALES = 7, 25  # px
_SLIP = np.ones((21, 21), np.uint8)  # within which a mosaic may have displaced a spot
_WEAK = 4.0  # standard deviations from which a pixel may be part of a loss
_OUTLINE, _NEARBY = 0.45, np.ones((7, 7), np.uint8)  # the outline is at this share of the contrast nearby
_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))  # glints and dust are narrower

_LEAST_SIGNIFICANCE, _LEAST_CONTRAST = 9, 25
_MOST_EARLIER, _MOST_SHARED = 0.6, 0.23  # of the later edge; else it is an old mark under another light
_MOST_ALLOWANCE = 1.5  # times those, for a bold change, which may lie on an edge of the paint
_SIZE_POWER = 1 / 8  # a larger area is surer, but only a little, since its pixels are not independent
_LEAST_SLOPE = 0.2  # of the contrast, a px; glare and shadows have softer edges
_MOST_BROAD, _SOFTER = 0.2, 1.2  # of the later broad detail; and that share over the edge's
_MOST_GONE = 0.8  # of the later broad detail; else it is a displaced spot
_MOST_LIKENESS = 0.4  # the mean cosine between the two pictures' gradients
_CRACK_SHAPE, _WIDEST_CRACK = 10, 20  # an area is a crack from this length over width, and up to so many px
_LEAST_BREADTH = 4.1  # px, the area over the extent; two specks that touch have less
_CLOSING = 2  # px


def find_areas(matched: Matched, wanted: np.ndarray) -> np.ndarray:
    """The POINTs among the `wanted` pixels, a bool (rows, columns) that is False on the edges."""
    earlier, later, unblurred = (cv2.transform(each, _OPPONENT) for each in matched[:3])
    earlier += background(later - earlier)
    difference, contrast = (
        blurred(later - earlier, _SMOOTHING),
        _length(unblurred - blurred(earlier, _PAINT_SCALE)),
    )
    significance = _length(difference / enlarged(np.hypot(spread(difference, WIDE), _LEAST_NOISE)))
    # An outline near half the contrast makes a bright glint no larger than a faint one.
    peak = cv2.dilate(blurred(contrast, _SMOOTHING), _NEARBY)
    changed = (significance > _WEAK) & (contrast > _OUTLINE * peak)
    inside = cv2.morphologyEx(changed.view(np.uint8), cv2.MORPH_OPEN, _DISC).view(bool)
    y, x = np.divmod(np.flatnonzero(inside & wanted), wanted.shape[1])
    points = np.zeros(len(y), POINT)
    points["x"], points["y"], points["sign"] = x, y, 1
    points["significance"], points["contrast"] = significance[y, x], contrast[y, x]
    points["is_deep"] = cv2.erode(inside.view(np.uint8), _NEARBY)[y, x]
    points["is_edge"] = ~(inside[y - 1, x] & inside[y + 1, x] & inside[y, x - 1] & inside[y, x + 1])
    before, after, sharp = (_gradient(each, y, x) for each in (earlier, later, unblurred))
    for name, product in (("later", after**2), ("earlier", before**2), ("shared", before * after)):
        points[name] = product.sum(axis=1)
    broad = _broad_detail(earlier), _broad_detail(later)
    before, after = (each[y, x] for each in broad)
    pale, dark = (
        cv2.dilate(sign * broad[0][..., 0] - np.maximum(sign * broad[1][..., 0], 0), _SLIP)[y, x]
        for sign in (1, -1)
    )
    points["gone"] = np.where(after[:, 0] > 0, pale, dark)
    points["broad_later"], points["broad_shared"] = (after**2).sum(axis=1), (before * after).sum(axis=1)
    points["slope"] = np.linalg.norm(sharp, axis=1)
    return points


def judge_area(points: np.ndarray, level: int) -> Finding | None:
    """The loss or wide crack that a group of POINTs of `level` is, if it is a new one."""
    edge, contrast = points[points["is_edge"]], np.percentile(points["contrast"], 75)
    sureness, strength = float(np.median(points["significance"])) / _LEAST_SIGNIFICANCE, edge["later"].sum()
    sureness *= min(max(len(points) / FEWEST_COARSE_POINTS, 1) ** _SIZE_POWER, _MOST_ALLOWANCE)
    allowance = min(sureness, _MOST_ALLOWANCE)
    if (
        sureness < 1
        or contrast < _LEAST_CONTRAST
        or edge["earlier"].sum() >= (allowance * _MOST_EARLIER) ** 2 * strength
        or abs(edge["shared"].sum()) > allowance * _MOST_SHARED * strength
        or edge["slope"].mean() < _LEAST_SLOPE * contrast
        or (
            len(points) < _SLIP.size
            and points["gone"].mean() > _MOST_GONE * np.sqrt(points["broad_later"]).mean()
        )
        or _was_out_of_focus(points, edge)
        or _keeps_its_detail(points[points["is_deep"]])
    ):
        return None
    outline, size = _outline(points), 2**level
    if len(points) < FEWEST_COARSE_POINTS and outline.area < _LEAST_BREADTH * extent(points):
        return None
    length, wkt = outline.length / 2, full_size(outline, level)
    if length**2 > _CRACK_SHAPE * outline.area and outline.area < _WIDEST_CRACK * length:
        return Finding(NEW_CRACK, round(sureness, 2), round(length * size, 1), None, wkt)
    return Finding(
        LOSS, round(sureness, 2), round(extent(points) * size, 1), round(outline.area * size**2), wkt
    )


def _was_out_of_focus(points: np.ndarray, edge: np.ndarray) -> bool:
    """Whether the earlier picture has the same spot, but without its edge."""
    spot = points["broad_shared"].sum() / (points["broad_later"].sum() + 1e-6)
    return bool(spot > max(_MOST_BROAD, _SOFTER * np.sqrt(edge["earlier"].sum() / edge["later"].sum())))


def _keeps_its_detail(points: np.ndarray) -> bool:
    """Whether the paint still shows, as it does in a shadow or through glare."""
    cosines = points["shared"] / (np.sqrt(points["earlier"] * points["later"]) + 1e-6)
    return len(points) >= FEWEST_POINTS and bool(cosines.mean() > _MOST_LIKENESS)


def _outline(points: np.ndarray) -> shapely.Geometry:
    """Of pixels that are sorted by row and column, with pinholes closed."""
    x, y = points["x"], points["y"]
    first = np.flatnonzero(np.r_[True, (np.diff(x) != 1) | (np.diff(y) != 0)])
    last = np.r_[first[1:], len(x)] - 1
    runs = shapely.union_all(shapely.box(x[first], y[first], x[last] + 1, y[first] + 1))
    return runs.buffer(_CLOSING, quad_segs=2).buffer(-_CLOSING, quad_segs=2)


def _broad_detail(picture: np.ndarray) -> np.ndarray:
    """Box filters stand in for Gaussians, which would take most of the time."""
    narrow, wide = (cv2.blur(picture, (side, side)) for side in _BROAD_SCALES)
    return narrow - wide


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(cv2.transform(vectors * vectors, np.ones((1, 3), np.float32)))


def _gradient(picture: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """(n, 6), of three channels in two directions."""
    return np.c_[picture[y, x + 1] - picture[y, x - 1], picture[y + 1, x] - picture[y - 1, x]] / 2
