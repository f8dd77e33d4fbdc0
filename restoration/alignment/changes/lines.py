"""New cracks: ridges that the later picture has, and of which the earlier one has no trace.

A ridge's strength is the second derivative across it at LINE_SCALE, times that scale squared.
"""

import math
from typing import NamedTuple

import cv2
import numpy as np
import shapely

from restoration.alignment.changes.appearance import LINE_SCALE, Matched, blurred, grey
from restoration.alignment.changes.findings import LONGER_CRACK, NEW_CRACK, Finding, extent, full_size
from restoration.alignment.changes.local import STEP, enlarged, spread

# A pixel on the centre of a line. Strengths are along 13 px of it, and positive for a line of its sign.
POINT = np.dtype(
    [
        ("x", "i4"),
        ("y", "i4"),
        ("sign", "i1"),  # 1 on a dark line, -1 on a pale one
        ("length", "f4"),  # px of line that the point stands for
        ("significance", "f4"),  # of the difference, in local standard deviations
        ("later", "f4"),  # the ridge's strength
        ("earlier", "f4"),
        ("beside", "f4"),  # of the strongest ridge alongside that only the earlier picture has
        ("ahead", "f4"),  # of the earlier picture, a little further along the line
        ("depth", "f4"),  # levels by which the line differs from the more similar of its two sides
        ("broad_later", "f4"),  # its depth once it is blurred by _BROAD_SCALE
        ("broad_earlier", "f4"),
        ("trace", "f4"),  # the earlier picture's detail on the line, of either sign, over that alongside
        ("beading", "f4"),  # the standard deviation of the contrast along the line, over its mean
    ]
)
CELL = 4  # px; gaps of one or two of these are bridged
FEWEST_POINTS = 15
REFERENCE_CONTRAST = 60  # levels, of the crack whose least width is stated

_ANGLES = np.arange(8) * math.pi / 8
_WEAK, _WEAK_MEDIAN = 2.8, 2.2  # standard deviations from which a point may be part of a line
_LEAST_NOISE = 0.12  # levels of the earlier picture; compression may wipe out a ridge of a few times this
_OLD_POINT = 0.5  # of the later ridge; with more in the earlier picture, a point is on an old line
_ALONG, _AHEAD = np.arange(-6, 7, 1.5), np.arange(7, 18, 2)  # px along the line
_ON, _SIDE = (-2, -1, 0, 1, 2), 4  # px across it
_BROAD_SCALE, _BROAD_SIDE = 2.0, 8  # px
_BESIDE, _AROUND = (-8, -6, -4, -3, -2, 2, 3, 4, 6, 8), (-12, -9, -6, 6, 9, 12)

# By sign. Fibres and glints are pale, so a pale line needs more proof.
LEAST_EXTENT = {1: 30, -1: 50}  # px
_USUAL_BEADING = {1: 0.5, -1: 0.4}  # with more, it may be a row of specks or glints
_LEAST_EVIDENCE = {1: 3.6, -1: 4.8}  # mean significance, for a line of USUAL_LENGTH
USUAL_LENGTH, _LONGEST = 100, 150  # px; more length is no more proof, since relief is long too
_MOST_EARLIER, _MOST_BESIDE = 0.2, 0.4  # of the later ridge; else it is an old line, or a displaced one
# With this much of the later broad depth along so much of it, the line was there, but out of focus.
_MOST_BROAD, _MOSTLY = 0.17, 0.75
_LEAST_DEPTH = 1.3  # times the later ridge; else it is the flank of an edge
_TRACE_POWER, _MOST_TRACE_PENALTY = 3, 3
_MOST_BEADING, _MOST_BEADING_PENALTY = 0.95, 1.5  # a crooked crack seems beaded too
_CONTINUED = 0.6  # of the later ridge: an old one that is this strong, ahead of an end, was lengthened
_SPUR = 0.3  # of the ridge's upper quartile; weaker points are noise that clings to the line
_END = 14  # points
_HALF_WIDTH, _COARSE_HALF_WIDTH = 3, 1.5  # px of a level, of the outline
_RELIABLE = 6.5  # standard deviations at which most cracks are found, and not only the lucky ones
_MASKING = 2.0  # times the deviation of the paint's own Laplacian; a weaker ridge passes for its texture
_LENS_BLUR = 0.7  # px, that a photograph has at its best


class Lines(NamedTuple):
    points: np.ndarray  # of POINT
    least: np.ndarray  # at every STEPth pixel: the strength from which a dark line of USUAL_LENGTH is found


class _Planes(NamedTuple):
    earlier: np.ndarray  # Hessians, (rows, columns, 3)
    later: np.ndarray
    grey: np.ndarray  # the later picture, (rows, columns)
    unblurred: np.ndarray
    broad_earlier: np.ndarray
    broad_later: np.ndarray


class _Probe(NamedTuple):
    """Reads pictures around n pixels of lines that have one direction."""

    pixels: np.ndarray  # (n,) flat indices
    sign: np.ndarray  # (n,)
    angle: float

    def values(self, plane: np.ndarray, across: int = 0, along: np.ndarray = _ALONG) -> np.ndarray:
        """(n, len(along)), times the sign: of a grey picture, or the ridge strengths of a Hessian."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        offsets = np.rint(along * sin + across * cos) * plane.shape[1] + np.rint(along * cos - across * sin)
        values = plane.reshape(-1, *plane.shape[2:]).take(self.pixels[:, None] + offsets.astype(int), axis=0)
        return (values if plane.ndim == 2 else values @ _across(self.angle)[0]) * self.sign[:, None]

    def detail(self, hessian: np.ndarray, offsets: tuple[int, ...]) -> np.ndarray:
        """(n,): the root mean square strength of parallel lines."""
        return np.sqrt(np.mean([self.values(hessian, n).mean(axis=1) ** 2 for n in offsets], axis=0))


def find_lines(matched: Matched, wanted: np.ndarray) -> Lines:
    """`wanted` is bool (rows, columns), and False within 20 px of the edges."""
    before, after = grey(matched.earlier), grey(matched.later)
    broad = blurred(before, _BROAD_SCALE), blurred(after, _BROAD_SCALE)
    earlier = _hessian(before) * matched.gain[..., None]
    planes = _Planes(earlier, _hessian(after), after, grey(matched.unblurred), *broad)
    difference, floor = planes.later - earlier, _LEAST_NOISE * np.maximum(matched.gain[::STEP, ::STEP], 1)
    ridges = [cv2.filter2D(cv2.transform(difference, _across(a)), -1, _line_kernel(a)) for a in _ANGLES]
    # Each direction has its own noise, since brush marks and the weave have directions.
    noises = [np.hypot(spread(ridge), floor) for ridge in ridges]
    strongest, points = np.zeros_like(after), []
    for ridge in ridges:
        np.maximum(strongest, np.abs(ridge), out=strongest)
    best = strongest.ravel()
    for angle, ridge, samples in zip(_ANGLES.tolist(), ridges, noises, strict=True):
        size, noise = np.abs(ridge), enlarged(samples)
        at = np.flatnonzero((size >= strongest) & (size > _WEAK * noise) & wanted)
        step = wanted.shape[1] if abs(math.cos(angle)) > 0.7 else 1
        at = at[(best[at] > best[at - step]) & (best[at] >= best[at + step])]
        points.append(_measured(_Probe(at, np.sign(ridge.take(at)), angle), noise.take(at), planes))
    texture = spread(earlier[..., 0] + earlier[..., 2])
    least = np.hypot(_RELIABLE * np.mean(noises, axis=0), _MASKING * texture)
    return Lines(np.concatenate(points), least)


def _measured(probe: _Probe, noise: np.ndarray, planes: _Planes) -> np.ndarray:
    """The POINTs among the probe's pixels. Medians keep a glint or a crossing crack from making a line."""
    earlier, later = planes.earlier, planes.later
    before, after = probe.values(earlier), probe.values(later)
    significance = np.median(after - np.maximum(before, 0), axis=1) / noise
    before, after = np.median(before, axis=1), np.median(after, axis=1)
    kept = (significance > _WEAK_MEDIAN) & (before < _OLD_POINT * after)
    probe = _Probe(probe.pixels[kept], probe.sign[kept], probe.angle)
    points = np.zeros(len(probe.pixels), POINT)
    points["y"], points["x"] = np.divmod(probe.pixels, later.shape[1])
    points["sign"], points["length"] = probe.sign, 1 / _longer_side(probe.angle)
    points["significance"], points["later"], points["earlier"] = significance[kept], after[kept], before[kept]
    gone = [probe.values(earlier, n) - np.maximum(probe.values(later, n), 0) for n in _BESIDE]
    points["beside"] = np.mean(gone, axis=2).max(axis=0)
    ahead = [probe.values(earlier, n, way * _AHEAD) for way in (1, -1) for n in (-1, 0, 1)]
    points["ahead"] = np.median(ahead, axis=2).max(axis=0)
    centre, *sides = (probe.values(planes.grey, n).mean(axis=1) for n in (0, -_SIDE, _SIDE))
    points["depth"] = np.minimum(*sides) - centre
    for name in ("broad_earlier", "broad_later"):
        centre, *sides = (probe.values(getattr(planes, name), n) for n in (0, -_BROAD_SIDE, _BROAD_SIDE))
        points[name] = np.mean(sides, axis=(0, 2)) - centre.mean(axis=1)
    points["trace"] = probe.detail(earlier, _ON) / (probe.detail(earlier, _AROUND) + 1e-3)
    *line, left, right = (probe.values(planes.unblurred, n) for n in (-1, 0, 1, -_SIDE, _SIDE))
    contrast = np.median(left + right, axis=1)[:, None] / 2 - np.min(line, axis=0)
    points["beading"] = contrast.std(axis=1) / np.maximum(contrast.mean(axis=1), 1)
    return points


def judge_line(points: np.ndarray, level: int) -> Finding | None:
    """The crack that a group of POINTs of `level` is, if it is a new one."""
    points = points[points["later"] > _SPUR * np.percentile(points["later"], 75)]
    if len(points) < FEWEST_POINTS:
        return None
    sign, strength = int(points["sign"][0]), points["later"].mean()
    if (
        points["earlier"].mean() > _MOST_EARLIER * strength
        or points["beside"].mean() > _MOST_BESIDE * strength
        or points["depth"].mean() < _LEAST_DEPTH * strength
        or np.mean(points["broad_earlier"] > _MOST_BROAD * np.abs(points["broad_later"])) > _MOSTLY
        or np.median(points["beading"]) > _MOST_BEADING
        or (span := extent(points)) < LEAST_EXTENT[sign]
    ):
        return None
    length = float(points["length"].sum())
    evidence = points["significance"].mean() * math.sqrt(min(length, 1.2 * span, _LONGEST) / USUAL_LENGTH)
    # Under another light an old crack may turn from dark to pale, or into an edge, but it leaves a trace.
    evidence /= np.clip(np.median(points["trace"]) ** _TRACE_POWER, 1, _MOST_TRACE_PENALTY)
    evidence /= np.clip(np.median(points["beading"]) / _USUAL_BEADING[sign], 1, _MOST_BEADING_PENALTY)
    if (sureness := float(evidence) / _LEAST_EVIDENCE[sign]) < 1:
        return None
    half = _COARSE_HALF_WIDTH if level else _HALF_WIDTH
    discs = shapely.buffer(shapely.points(points["x"] + 0.5, points["y"] + 0.5), half + CELL, quad_segs=2)
    outline = shapely.union_all(discs).buffer(-CELL)  # in two steps, which closes the gaps
    length = outline.length / 2 - math.pi * half * int(shapely.get_num_geometries(outline))
    kind = LONGER_CRACK if _continues(points) else NEW_CRACK
    return Finding(kind, round(sureness, 2), round(length * 2**level, 1), None, full_size(outline, level))


def _continues(points: np.ndarray) -> bool:
    """Whether the earlier picture has a like line straight ahead of either end."""
    places = points["x"] + 1j * points["y"]
    end, strength = places.mean(), np.median(points["later"])
    for _ in range(2):
        end = places[np.abs(places - end).argmax()]
        if (
            np.percentile(points["ahead"][np.argsort(np.abs(places - end))[:_END]], 65)
            > _CONTINUED * strength
        ):
            return True
    return False


def finest_width(least: np.ndarray, blur: float) -> np.ndarray:
    """The width in px from which a dark crack of REFERENCE_CONTRAST and 100 px is found; inf if none is.

    `least` is that of `Lines`, and `blur` that of `Appearance`.
    """
    sigma = math.hypot(LINE_SCALE, _LENS_BLUR, max(blur, 0))
    widths = np.linspace(0, 2 * sigma, 50)  # a wider line gives a weaker ridge again
    bell = np.exp(-((widths / sigma) ** 2) / 8) / math.sqrt(2 * math.pi)
    strengths = REFERENCE_CONTRAST * LINE_SCALE**2 * widths / sigma**3 * bell
    return np.interp(least, strengths, widths, right=np.inf)


def _hessian(picture: np.ndarray) -> np.ndarray:
    """(rows, columns, 3): the second derivatives by x twice, by x and y, and by y twice, times the scale²."""
    smooth, scale = blurred(picture, LINE_SCALE), LINE_SCALE**2
    xx, yy = (cv2.Sobel(smooth, -1, dx, dy, ksize=1, scale=scale) for dx, dy in ((2, 0), (0, 2)))
    return cv2.merge([xx, cv2.Sobel(smooth, -1, 1, 1, ksize=3, scale=scale / 4), yy])


def _across(angle: float) -> np.ndarray:
    """Takes a Hessian to the second derivative across a line at `angle`, which is positive on a dark one."""
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[sin * sin, -2 * sin * cos, cos * cos]], np.float32)


def _longer_side(angle: float) -> float:
    return max(abs(math.cos(angle)), abs(math.sin(angle)))


def _line_kernel(angle: float) -> np.ndarray:
    """The mean along 11 px. OpenCV would take a larger kernel through a slower Fourier transform."""
    kernel = np.zeros((11, 11), np.float32)
    for along in np.linspace(-5, 5, 9) / max(_longer_side(angle), 0.85):
        kernel[5 + round(along * math.sin(angle)), 5 + round(along * math.cos(angle))] += 1
    return kernel / kernel.sum()
