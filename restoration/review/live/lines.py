"""Splits a map of marks into single lines, for the stops of the queue.

The marks are thinned to a skeleton, whose branches are joined end to end by good continuation: across a
junction or a gap, where they are collinear and alike in polarity and confidence. Each marked pixel then goes
to the nearest line. A small isolated group, such as a letter, and a wide loss each stay whole.
"""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.spatial import KDTree
from skimage.segmentation import watershed

from restoration.craquelure.skeleton import thin, trace
from restoration.review.live.regions import dilated

# Lengths are in px for cracks of the usual width.
MAX_LENGTH = 480  # of a line; a longer one could not be judged in one view
_GROUP_GAP, GROUP_SIDE = 5, 64  # marks that join when dilated so far, and fit into this square, stay whole
_LOSS_RADIUS = 10  # marks that hold a disc of this radius are a loss
_MIN_BRANCH = 7  # a shorter branch is a spur, or part of a crossing
_MAX_GAP = 24  # between the ends of two branches of one line
_TANGENT = 12  # over which an end's direction is measured
_MAX_TURN = np.radians(35)
_MAX_OFFSET = 3  # by which two ends may miss each other sideways, besides what a turn explains
_MAX_CONFIDENCE_STEP = 0.3  # between two parts of one line


class Lines(NamedTuple):
    labels: np.ndarray  # int32 (rows, columns): each marked pixel's line, from 1
    bridges: dict[int, list[np.ndarray]]  # by line, its joins across crossings: (2, 2) rows and columns
    half_widths: np.ndarray  # float32 (rows, columns): the distance to the nearest unmarked pixel

    def pixels(self, label: int, crop: tuple[slice, slice]) -> np.ndarray:
        """One line within a crop, as bool. A crossing belongs to both its lines."""
        labels, corner = self.labels[crop], (crop[0].start, crop[1].start)
        canvas = np.zeros(labels.shape, np.uint8)
        for ends in self.bridges.get(label, ()):
            width = round(2 * self.half_widths[tuple(ends.T)].min())
            cv2.polylines(canvas, [np.ascontiguousarray((ends - corner)[:, ::-1], np.int32)], False, 1, width)
        return (labels == label) | ((canvas > 0) & (labels > 0))


def split_lines(marked: np.ndarray, confidence: np.ndarray, contrast: np.ndarray, scale: float) -> Lines:
    """All are (rows, columns): bool marks, their confidence from 0 to 1, and their signed contrast.

    `scale` is the cracks' width over the usual one.
    """
    half_widths = cv2.distanceTransform(marked.view(np.uint8), cv2.DIST_L2, 5).clip(0, max(marked.shape))
    groups = _small_groups(marked, scale)
    losses = half_widths > _LOSS_RADIUS * scale
    losses = dilated(losses, round(1.5 * _LOSS_RADIUS * scale)) if losses.any() else losses
    linear = marked & ~losses & (groups == 0)

    branches = [part for each in _branches(linear, scale) for part in _uniform_parts(each, confidence, scale)]
    seeds, bridges = np.zeros(marked.shape, np.int32), dict[int, list[np.ndarray]]()
    if branches:
        for label, (members, joins) in enumerate(_joined(branches, confidence, contrast, scale), 1):
            seeds[tuple(np.concatenate(members).T)], bridges[label] = label, joins
    labels = watershed(np.zeros(marked.shape, np.uint8), seeds, mask=linear, connectivity=2).astype(np.int32)
    rest = cv2.connectedComponents((marked & (labels == 0) & (groups == 0)).view(np.uint8))[1]
    for more in (groups, rest):
        labels = np.where(more > 0, more + labels.max(), labels)
    return Lines(labels, bridges, half_widths)


def _small_groups(marked: np.ndarray, scale: float) -> np.ndarray:
    """int32 (rows, columns): a number for each, on its marked pixels."""
    gap = round(_GROUP_GAP * scale)
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(dilated(marked, gap).view(np.uint8))
    sides = boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(axis=1) - 2 * gap
    return labels * (marked & (sides <= GROUP_SIDE * scale)[labels])


def _branches(marked: np.ndarray, scale: float) -> Iterator[np.ndarray]:
    """The skeleton from node to node, each branch as (n, 2) rows and columns, less the nodes' bends."""
    image = np.pad(marked, 1).view(np.uint8)
    paths = trace(image, thin(image, np.flatnonzero(image)))
    points = np.column_stack(np.divmod(paths.pixels, image.shape[1])) - 1
    trim = round(2 * scale)
    for first, last in zip(paths.first, paths.last, strict=True):
        if last - first >= _MIN_BRANCH * scale:
            yield points[first + trim : last + 1 - trim]


def _uniform_parts(branch: np.ndarray, confidence: np.ndarray, scale: float) -> Iterator[np.ndarray]:
    """The branch, cut where its confidence steps, and where it is too long."""
    values, shortest, cut = confidence[tuple(branch.T)], round(_TANGENT * scale), 0
    if len(values) > 2 * shortest and np.ptp(values) > _MAX_CONFIDENCE_STEP:
        means = np.convolve(values, np.full(shortest, 1 / shortest), "valid")
        steps = np.abs(means[shortest:] - means[:-shortest])
        cut = int(steps.argmax()) + shortest if steps.max() > _MAX_CONFIDENCE_STEP else 0
    if not cut and len(branch) > MAX_LENGTH * scale:
        cut = len(branch) // 2
    if not cut:
        yield branch
        return
    for part in (branch[:cut], branch[cut:]):
        yield from _uniform_parts(part, confidence, scale)


def _joined(
    branches: list[np.ndarray], confidence: np.ndarray, contrast: np.ndarray, scale: float
) -> Iterator[tuple[list[np.ndarray], list[np.ndarray]]]:
    """Each line's branches and bridges. Ends are paired greedily, the best continuation first."""
    lengths, points = np.array([len(branch) for branch in branches]), np.concatenate(branches)
    firsts, inward = np.cumsum(lengths) - lengths, np.minimum(lengths - 1, round(_TANGENT * scale))
    lasts = firsts + lengths - 1
    ends = points[np.concatenate([firsts, lasts])]  # the ends of branch i are i and i + len(branches)
    outward = (ends - points[np.concatenate([firsts + inward, lasts - inward])]) @ (1j, 1)
    sureness, polarity = (
        np.tile(np.add.reduceat(plane[tuple(points.T)], firsts) / lengths, 2)
        for plane in (confidence, contrast)
    )

    one, other = KDTree(ends).query_pairs(_MAX_GAP * scale, output_type="ndarray").T
    turn = np.abs(np.angle(-outward[one] * outward[other].conj()))
    mean_heading = np.angle(np.exp(1j * np.angle(outward[one])) - np.exp(1j * np.angle(outward[other])))
    gap = (ends[other] - ends[one]) @ (1j, 1) * np.exp(-1j * mean_heading) / scale  # ahead + sideways * 1j
    fits = (turn < _MAX_TURN) & (gap.real > 0) & (np.abs(gap.imag) < _MAX_OFFSET + gap.real / 8)
    fits &= polarity[one] * polarity[other] >= 0
    fits &= np.abs(sureness[one] - sureness[other]) <= _MAX_CONFIDENCE_STEP
    cost = turn / _MAX_TURN + np.abs(gap.imag) / _MAX_OFFSET + gap.real / _MAX_GAP

    lines, used, bridges = DisjointSet(range(len(branches))), set[int](), []
    for pair in np.column_stack([one, other])[fits][np.argsort(cost[fits], kind="stable")].tolist():
        first, second = (end % len(branches) for end in pair)
        members = list(lines.subset(first) | lines.subset(second))
        if (
            used.isdisjoint(pair)
            and lengths[members].sum() <= MAX_LENGTH * scale
            and lines.merge(first, second)
        ):
            used.update(pair)
            bridges.append((first, ends[pair]))
    joins: dict[int, list[np.ndarray]] = {}
    for branch, bridge in bridges:
        joins.setdefault(lines[branch], []).append(bridge)
    for line in lines.subsets():
        yield [branches[index] for index in sorted(line)], joins.get(lines[min(line)], [])
