"""From evidence to a crack map: each segment's confidence, and the conservator's choices."""

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection import clusters, confidence, examples, growth, looks, working
from restoration.detection.evidence import Evidence, gather
from restoration.detection.model import Detection, DetectionModel
from restoration.detection.network import unet
from restoration.settings.detection import DetectionSettings
from restoration.windows import Window

_DIAL = (0.03, 0.97)  # the confidence asked for at the ends of the sensitivity
# A pixel goes with the crack beside it from these chances on.
_FRINGE, _BORDER = 0.45, 0.3  # a border that stays makes the whole fill pale
_GROWN = np.ones((13, 13), np.uint8)  # all that a crack can grow into
_FOUND = 0.35  # share of a segment
_PLAIN_TO_SEE = 0.5  # boldness; a wide line that is fainter, beside hairlines, is the paint between them
_TAUGHT_AS_PAINT = -1  # logits from the examples, below which no neighbour may grow into a segment


def detect(
    view: np.ndarray,
    model: DetectionModel,
    settings: DetectionSettings,
    *,
    opaque: np.ndarray | None = None,
    tile: Window | None = None,
) -> Detection:
    """Find the cracks in `view`, (rows, columns, 1 or 3) from 0 to 1, where `opaque` is true.

    For a tile, pass `model.surroundings` of it, and its place in them as `tile`. Only there do the maps hold.
    """
    whole = Window.whole(view.shape)
    maps: list[np.ndarray] = []
    for level, factor in enumerate(model.factors):
        seen = model.surroundings(tile or whole, level).clipped(whole)
        shown = None if opaque is None else opaque[seen.slices]
        picture = working.reduce(view[seen.slices], factor, model.gain, shown, model.factors[0])
        evidence = gather(picture, network=model.network)
        covered = working.reduce(maps[0][*seen.slices, None] > 0, factor, 1, None)[..., 0] if maps else None
        found = _decide(evidence, model, level, settings, covered)
        planes = [working.enlarge_smoothly(found.kinds, factor)]
        planes += [working.enlarge(plane, factor) for plane in (found.confidence, found.clusters)]
        margins = (seen.top, whole.bottom - seen.bottom), (seen.left, whole.right - seen.right)
        planes = [np.pad(plane[seen.within(seen)], margins) for plane in planes]
        if maps:
            adds = (planes[0] > 0) & (maps[0] == 0)
            planes = [np.where(adds, wide, fine) for wide, fine in zip(planes, maps, strict=True)]
        maps = planes
    return Detection(*(plane if opaque is None else plane * opaque for plane in maps))


def _decide(
    evidence: Evidence,
    model: DetectionModel,
    level: int,
    settings: DetectionSettings,
    covered: np.ndarray | None,
) -> Detection:
    """The maps at the scale of `model.factors[level]`. `covered` is how much a finer look has marked."""
    pieces, points = evidence.segments, model.standardise(evidence.features)
    cluster = clusters.assign(points, model.centres)
    accepted = np.isin(cluster, settings.accept_clusters)
    rejected = np.isin(cluster, settings.reject_clusters)
    taught = examples.correction(points, model)
    sureness = expit(confidence.logits(evidence, model, level) + taught)
    sureness = np.select([accepted, rejected], [1, 0], sureness)
    wanted = np.where(evidence.bright, settings.bright, settings.dark)
    cracks = wanted & (sureness > np.clip(1 - settings.sensitivity, *_DIAL))
    if covered is not None:  # that look outlines better whatever it finds
        cracks &= looks.wide_segments(evidence) & (pieces.mean(pieces.at(covered)) < _FOUND)
        cracks &= confidence.boldness(evidence) > _PLAIN_TO_SEE
    barred = ~cracks & (rejected | ~wanted | (taught < _TAUGHT_AS_PAINT))
    free = ~pieces.paint_each(barred)
    if covered is not None:  # the scan is sharper than this look, so one of its pixels holds the fringe
        free &= growth.widen(pieces.paint_each(cracks))
    kinds = _outline(evidence, cracks, free, borders=settings.borders)
    return Detection(kinds, _confidence_map(evidence, sureness, cracks, kinds), pieces.paint_each(cluster))


def _outline(evidence: Evidence, cracks: np.ndarray, free: np.ndarray, *, borders: bool) -> np.ndarray:
    """The map of kinds. `cracks` is by segment, and they grow only into `free` pixels."""
    paint = evidence.segments.paint_each
    altered = evidence.chances[unet.DAMAGE] > _FRINGE
    border = evidence.chances[unet.BORDER] > _BORDER
    border &= growth.paler_than_paint(evidence.picture, altered | border)
    # Where the user has overruled the network, it has no fringe to offer.
    fringe = (altered & ~border) | growth.widen(paint(cracks & ~evidence.outlined))
    seeds = paint(cracks & ~evidence.bright), paint(cracks & evidence.bright)
    return growth.grow(*seeds, fringe & free, border & free if borders else None)


def _confidence_map(
    evidence: Evidence, sureness: np.ndarray, cracks: np.ndarray, kinds: np.ndarray
) -> np.ndarray:
    """Each candidate's confidence; fringes and borders take that of the crack that they grew from."""
    paint, levels = evidence.segments.paint_each, np.rint(255 * sureness).astype(np.uint8)
    beside = cv2.dilate(paint(levels * cracks), _GROWN)
    return np.where((kinds > 0) & ~paint(cracks), beside, paint(levels))
