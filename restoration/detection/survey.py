"""The survey: one look at a sample of the painting, to fix all that tiles must agree on."""

from dataclasses import dataclass

import cv2
import numpy as np

from restoration.detection import clusters, kinship, ksvd, working
from restoration.detection.contrast import luminance
from restoration.detection.evidence import Evidence, gather
from restoration.detection.model import DetectionModel
from restoration.detection.sampling import Reader, scatter
from restoration.detection.sharpness import oversampling
from restoration.windows import Window

_SIDE = 256  # of a sampled window, in working px
_WORKING_WIDTH = 3.0  # px: what wide cracks are reduced to
_WIDEST = 5.5  # px: the network is at its best below this
_LARGEST_FACTOR = 16
_SEGMENTS = 3000  # for the clusters
_PATCHES = 1500  # for the dictionary


@dataclass(frozen=True)
class _Sample:
    """What was seen at one reduction. Sizes are in working px."""

    factor: int
    features: np.ndarray
    sizes: np.ndarray
    patches: np.ndarray
    cracked_share: float  # of the windows
    share: float  # of the area, in sure cracks
    width: float
    spacing: float


def survey(read: Reader, area: Window, *, crack_width: float | None = None) -> DetectionModel:
    """Fit the model to `area` of a scan. The crack width, in px, is measured unless given."""
    count = int(np.clip(area.area / 8e5, 4, 48))
    planes = [luminance(read(window)[0]) for window in scatter(area, _SIDE, count)]
    gain = _exposure(planes)
    if crack_width is None:
        factor = oversampling([gain * plane for plane in planes])
        sample = _measure(read, area, gain, factor, count)
    else:
        sample = _look(read, area, gain, round(crack_width / _WORKING_WIDTH), count)
    features = _by_area(sample)
    mean, scale = clusters.units(features)
    points = (features - mean) * scale
    return DetectionModel(
        factor=sample.factor,
        gain=gain,
        crack_width=crack_width or round(sample.width * sample.factor, 2),
        spacing=round(sample.spacing * sample.factor, 1),
        atoms=ksvd.learn(sample.patches),
        feature_mean=mean,
        feature_scale=scale,
        centres=clusters.fit(points),
        witnesses=points[: kinship.WITNESSES],
        witness_confidence=features[: kinship.WITNESSES, 0],
        cracked_share=sample.cracked_share,
    )


def _by_area(sample: _Sample) -> np.ndarray:
    """The features of segments drawn in proportion to their area, as the eye weighs them."""
    if not len(sample.sizes):
        return np.zeros((1, sample.features.shape[1]), np.float32)
    return np.random.default_rng(0).choice(sample.features, _SEGMENTS, p=sample.sizes / sample.sizes.sum())


def _exposure(planes: list[np.ndarray]) -> float:
    """A gain for scans that use a small part of their range, such as 12-bit data in 16-bit samples."""
    highlight = float(np.quantile(np.concatenate([plane[::2, ::2].ravel() for plane in planes]), 0.999))
    return 0.7 / highlight if 0 < highlight < 0.1 else 1.0


def _measure(read: Reader, area: Window, gain: float, factor: int, count: int) -> _Sample:
    """The sample at the finest reduction that shows the cracks whole."""
    best = _look(read, area, gain, factor, count)
    width = best.width * best.factor if best.share > 0.002 and best.width > _WIDEST else None
    for coarser in (3 * best.factor, 8 * best.factor):
        if width or best.share > 0.012 or coarser > _LARGEST_FACTOR or min(area.shape) < 128 * coarser:
            break
        # Cracks too wide for the network show up as many more, and clearly wide, when seen from further off.
        probe = _look(read, area, gain, coarser, max(count // 6, 2))
        if probe.share > 2 * best.share + 0.015 and probe.width * coarser > 1.3 * _WIDEST * best.factor:
            width = probe.width * coarser
    return _look(read, area, gain, round(width / _WORKING_WIDTH), count) if width else best


def _look(read: Reader, area: Window, gain: float, factor: int, count: int) -> _Sample:
    factor = int(np.clip(factor, 1, _LARGEST_FACTOR))
    windows = scatter(area, _SIDE * factor, count)
    features, sizes, patches, covers = [], [], [], []
    for window in windows:
        view, opaque = read(window)
        evidence = gather(working.reduce(view, factor, gain, opaque))
        features.append(evidence.features)
        sizes.append(evidence.segments.sizes)
        patches.append(_line_patches(evidence, _PATCHES // len(windows)))
        covers.append(_cover(evidence))
    areas, cracked, lengths = np.transpose(covers)
    share, width, spacing = float(cracked.sum() / areas.sum()), 2.0, float(_SIDE)
    if lengths.sum() > 20:
        width = float(cracked.sum() / lengths.sum())
        # The side of square islands, where there are cracks: a clean background does not count.
        spacing = min(2 / float(np.average(lengths / areas, weights=lengths)), spacing)
    return _Sample(
        factor,
        np.concatenate(features),
        np.concatenate(sizes),
        np.concatenate(patches),
        float(np.mean(cracked / areas > 0.006)),
        share,
        width,
        spacing,
    )


def _line_patches(evidence: Evidence, count: int) -> np.ndarray:
    pieces = evidence.segments
    chosen = np.random.default_rng(0).permutation(len(pieces.places))[:count]
    return ksvd.patches(evidence.responses.enhanced.detail, pieces.places[chosen])


def _cover(evidence: Evidence) -> tuple[float, float, float]:
    """The picture's area, and the area and length of its sure cracks (half their outline, by Crofton)."""
    pieces = evidence.segments
    sure = (evidence.confidence > 0.7)[pieces.number] & (evidence.core > 0)
    core = pieces.paint(sure.view(np.uint8))
    crossings = cv2.countNonZero(core[1:] ^ core[:-1]) + cv2.countNonZero(core[:, 1:] ^ core[:, :-1])
    return core.size, int(sure.sum()), crossings * np.pi / 8
