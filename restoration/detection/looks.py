"""What a sample of a scan's windows shows at one reduction."""

from dataclasses import dataclass

import cv2
import numpy as np

from restoration.detection import census, working
from restoration.detection.evidence import Evidence, gather
from restoration.detection.lines import ksvd
from restoration.detection.sampling import Reader, scatter
from restoration.windows import Window

SIDE = 256  # of a sampled window, in working px
_PATCHES = 1500  # for the dictionary
_LEAST_LENGTH = 20  # px of cracks, to measure them by
_USUAL_WIDTH = 2.0  # px, where there are none to measure
_WIDE = np.ones((3, 3), np.uint8)  # fits into a wide crack
_MOSTLY = 0.5


@dataclass(frozen=True)
class Look:
    """Sizes are in working px."""

    factor: int
    share: float  # of the picture, in cracked passages
    wide_share: float  # the same, counting wide cracks alone
    colour_change: float  # the mean slope of the paint's colour, as a share of white
    width: float
    spacing: float
    census: np.ndarray
    features: np.ndarray  # of every segment
    sizes: np.ndarray  # likewise
    patches: np.ndarray  # around lines


def look(read: Reader, area: Window, gain: float, factor: int, count: int, *, network: bool = True) -> Look:
    """At about `count` windows of `area`, reduced `factor` times."""
    windows = scatter(area, SIDE * factor, count)
    features, sizes, patches, counts, figures = [], [], [], [], []
    for window in windows:
        view, opaque = read(window)
        evidence = gather(working.reduce(view, factor, gain, opaque), network=network)
        features.append(evidence.features)
        sizes.append(evidence.segments.sizes)
        patches.append(line_patches(evidence, _PATCHES // len(windows)))
        counts.append(census.count(evidence))
        sure, wide = census.proven(evidence), evidence.segments.paint_each(wide_segments(evidence))
        shares = census.cracked_share(sure), census.cracked_share(sure & wide)
        figures.append((*shares, _colour_change(evidence), sure.size, np.count_nonzero(sure), _length(sure)))
    cracked, widely_cracked, change, areas, covered, lengths = np.array(figures, float).T
    width, spacing = _USUAL_WIDTH, float(SIDE)
    if lengths.sum() > _LEAST_LENGTH:
        width = float(covered.sum() / lengths.sum())
        # The side of square islands, where there are cracks: a clean background does not count.
        spacing = min(2 / float(np.average(lengths / areas, weights=lengths)), spacing)
    samples = (np.concatenate(parts) for parts in (features, sizes, patches))
    share, wide_share, colour_change = (float(x.mean()) for x in (cracked, widely_cracked, change))
    return Look(factor, share, wide_share, colour_change, width, spacing, np.mean(counts, 0), *samples)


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


def _colour_change(evidence: Evidence) -> float:
    slopes = np.gradient(evidence.responses.hue[::2, ::2], 2, axis=(0, 1))
    return float(np.sqrt(np.square(slopes).sum((0, 3))).mean())


def _length(lines: np.ndarray) -> float:
    """Half their outline, by Crofton's formula."""
    return (
        (np.count_nonzero(lines[1:] ^ lines[:-1]) + np.count_nonzero(lines[:, 1:] ^ lines[:, :-1]))
        * np.pi
        / 8
    )
