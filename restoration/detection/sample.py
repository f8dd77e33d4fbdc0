"""Measures the cracks in a sample of a scan's windows, at one reduction, for the survey."""

from dataclasses import dataclass
from functools import partial
from itertools import chain

import cv2
import numpy as np

from restoration.detection import working
from restoration.detection.evidence import SURE, Evidence, gather
from restoration.detection.lines import ksvd
from restoration.detection.sampling import Reader, scatter
from restoration.tasks import MapTasks
from restoration.windows import Window

SIDE = 256  # of a sampled window, in working px
_PATCHES = 1500  # for the dictionary
TASKS = 8  # of a sample; a task for each window would cost a good part of its work
_LEAST_LENGTH = 20  # px of cracks, to measure them by
_USUAL_WIDTH = 2.0  # px, where there are none to measure
_WIDE = np.ones((3, 3), np.uint8)  # fits into a wide crack
_MOSTLY = 0.5
_PASSAGE = 64  # px
_CRACKED = 0.008  # share of a passage in certain cracks, from which on it is a cracked one
_CERTAIN = 0.9  # a chance that painted lines seldom reach
_SPECK = 24  # px: a connected line that is no larger is not counted


@dataclass(frozen=True)
class Sample:
    """Sizes are in working px."""

    factor: int
    share: float  # of the picture, in cracked passages
    wide_share: float  # the same, counting wide cracks alone
    colour_change: float  # the mean slope of the paint's colour, as a share of white
    width: float
    spacing: float
    features: np.ndarray  # of every segment
    sizes: np.ndarray  # likewise
    patches: np.ndarray  # around lines


def measure(
    read: Reader,
    area: Window,
    gain: float,
    factor: int,
    count: int,
    *,
    network: bool = True,
    map_tasks: MapTasks = map,
) -> Sample:
    """About `count` windows of `area`, reduced `factor` times and brightened by `gain`."""
    windows = scatter(area, SIDE * factor, count)
    task, size = (
        partial(_measure_each, read, gain, factor, _PATCHES // len(windows), network),
        -(-count // TASKS),
    )
    batches = map_tasks(task, [windows[start : start + size] for start in range(0, len(windows), size)])
    features, sizes, patches, figures = zip(*chain.from_iterable(batches), strict=True)
    cracked, widely_cracked, change, areas, covered, lengths = np.array(figures).T
    width, spacing = _USUAL_WIDTH, float(SIDE)
    if lengths.sum() > _LEAST_LENGTH:
        width = float(covered.sum() / lengths.sum())
        # The side of square islands, where there are cracks: a clean background does not count.
        spacing = min(2 / float(np.average(lengths / areas, weights=lengths)), spacing)
    samples = (np.concatenate(parts) for parts in (features, sizes, patches))
    share, wide_share, colour_change = (float(x.mean()) for x in (cracked, widely_cracked, change))
    return Sample(factor, share, wide_share, colour_change, width, spacing, *samples)


def _measure_each(
    read: Reader, gain: float, factor: int, patches: int, network: bool, windows: list[Window]
) -> list[tuple[np.ndarray, ...]]:
    """For each window: its segments' features and sizes, patches, and its figures."""
    results: list[tuple[np.ndarray, ...]] = []
    for view, opaque in map(read, windows):
        evidence = gather(working.reduce(view, factor, gain, opaque), network=network)
        certain, wide = _cracks(evidence, _CERTAIN), evidence.segments.paint_each(wide_segments(evidence))
        shares = _cracked_share(certain), _cracked_share(certain & wide)
        sure = _cracks(evidence, SURE)
        figures = (*shares, _colour_change(evidence), sure.size, np.count_nonzero(sure), _length(sure))
        samples = evidence.features, evidence.segments.sizes, line_patches(evidence, patches)
        results.append((*samples, np.array(figures, float)))
    return results


def wide_segments(evidence: Evidence) -> np.ndarray:
    """Whether each segment is mostly at least 3 px wide."""
    pieces = evidence.segments
    lines = pieces.paint_each(evidence.outlined).view(np.uint8)
    return pieces.mean(pieces.at(cv2.morphologyEx(lines, cv2.MORPH_OPEN, _WIDE))) >= _MOSTLY


def line_patches(evidence: Evidence, count: int) -> np.ndarray:
    """Up to `count` seeded patches around candidate pixels, for K-SVD to learn from."""
    pieces = evidence.segments
    chosen = np.random.default_rng(0).permutation(len(pieces.places))[:count]
    return ksvd.patches(evidence.responses.enhanced.detail, pieces.places[chosen])


def _cracks(evidence: Evidence, chance: float) -> np.ndarray:
    """The bool map of the cracks above that `chance` that are more than specks."""
    cracks = evidence.segments.paint_each(evidence.chance > chance)
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(cracks.view(np.uint8))
    return cracks & (statistics[:, cv2.CC_STAT_AREA] > _SPECK)[np.asarray(labels, np.int32)]


def _cracked_share(cracks: np.ndarray) -> float:
    """The share of a bool map of cracks that lies in cracked passages."""
    cells = tuple(max(side // _PASSAGE, 1) for side in cracks.shape[::-1])
    cover = cv2.resize(cracks.astype(np.float32), cells, interpolation=cv2.INTER_AREA)
    return float((cover > _CRACKED).mean())


def _colour_change(evidence: Evidence) -> float:
    slopes = np.gradient(evidence.responses.hue[:, ::2, ::2], 2, axis=(1, 2))
    return float(np.sqrt(np.square(slopes).sum((0, 1))).mean())


def _length(lines: np.ndarray) -> float:
    """Half their outline, by Crofton's formula."""
    crossings = np.count_nonzero(lines[1:] ^ lines[:-1]) + np.count_nonzero(lines[:, 1:] ^ lines[:, :-1])
    return crossings * np.pi / 8
