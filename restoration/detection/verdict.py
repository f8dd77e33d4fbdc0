"""From the segments' logits to a crack map, under the conservator's choices."""

from collections.abc import Callable

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection import clusters, examples, growth, sample, screening, working
from restoration.detection.judgement import Judgement, Shared, judge
from restoration.detection.model import Detection, DetectionModel
from restoration.detection.network import unet
from restoration.kinds import BORDER, BRIGHT, DARK
from restoration.settings.detection import DetectionSettings
from restoration.windows import Window

_THRESHOLDS = (0.03, 0.97)  # the confidence asked for at the ends of the sensitivity
_FULL = np.uint8(255)
# A pixel goes with the crack beside it from these chances on.
_FRINGE, _WIDE_FRINGE, _BORDER = 0.45, 0.6, 0.3  # a border that stays makes the whole fill pale
_FOUND = 0.35  # share of a segment
_PLAIN_TO_SEE = 0.5  # boldness; a wide line that is fainter, beside hairlines, is the paint between them
_PAINTED, _TAUGHT_AS_PAINT = -3, -1  # logits from the classifier, and from the examples


def detect(
    view: np.ndarray,
    model: DetectionModel,
    settings: DetectionSettings,
    *,
    opaque: np.ndarray | None = None,
    tile: Window | None = None,
    origin: tuple[int, int] = (0, 0),
) -> Detection:
    """Find the cracks in a picture, or in one tile of it.

    Parameters
    ----------
    view : ndarray of float32, (rows, columns, 1 or 3)
        From 0 to 1. For a tile, `model.surroundings` of it, as far as the scan goes.
    model : DetectionModel
        From `survey`.
    settings : DetectionSettings
    opaque : ndarray of bool, (rows, columns), optional
        False where the picture is transparent.
    tile : Window, optional
        Its place in `view`. Only there do the maps hold.
    origin : (row, column)
        Of `view` in the scan, in px. It puts the encoder's windows where other tiles have them.

    Returns
    -------
    Detection
        Maps of the view's (rows, columns).
    """
    return weigh(view, model, settings, opaque=opaque, tile=tile, origin=origin)(settings.sensitivity)


def weigh(
    view: np.ndarray,
    model: DetectionModel,
    settings: DetectionSettings,
    *,
    opaque: np.ndarray | None = None,
    tile: Window | None = None,
    origin: tuple[int, int] = (0, 0),
    shared: Shared | None = None,
) -> Callable[[float], Detection]:
    """All of `detect` that the sensitivity does not affect. Returns the quick rest, which is given that."""
    area = Window.whole(view.shape).moved(*origin)
    tile = tile.moved(*origin) if tile else area

    def read(window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        return view[window.within(area)], None if opaque is None else opaque[window.within(area)]

    confidence, decided = np.zeros(area.shape, np.uint8), []
    # The user's choices can make cracks of lines that the screen passes over.
    screens = model.screened and not settings.accept_clusters and not len(model.examples)
    parts: list[tuple[int, screening.Passage | None]] = [(level, None) for level in range(len(model.factors))]
    for level, passage in [(0, x) for x in screening.passages(read, area, tile, model)] if screens else parts:
        judged = judge(read, area, tile, model, level, settings.encoder_folder, passage, shared)
        place, inside = judged.window.within(area), judged.window.within(judged.window)
        factor = model.factors[level]
        covered = working.reduce(confidence[*place, None] > _FULL // 2, factor, 1, None) if level else None
        planes, cluster = _decide(judged, model, settings, covered)
        decided.append((level, place, inside, planes, cluster))
        highest = working.enlarge(np.maximum.reduce(planes), factor)[inside]
        np.maximum(confidence[place], highest, out=confidence[place])

    def marked(sensitivity: float) -> Detection:
        threshold = int(_FULL * np.clip(1 - sensitivity, *_THRESHOLDS))
        kinds, numbers = np.zeros_like(confidence), np.zeros_like(confidence)
        for level, place, inside, planes, cluster in decided:
            found = np.zeros_like(cluster)
            for kind, plane in zip((BORDER, BRIGHT, DARK), planes, strict=True):
                found[plane > threshold] = kind
            new_kinds = working.enlarge_smoothly(found, model.factors[level])[inside]
            new_numbers = working.enlarge(cluster, model.factors[level])[inside]
            if level:
                adds = (new_kinds > 0) & (kinds[place] == 0)
                np.copyto(kinds[place], new_kinds, where=adds)
                np.copyto(numbers[place], new_numbers, where=adds)
            else:  # each passage has marks of its own, and 0 elsewhere
                np.maximum(kinds[place], new_kinds, out=kinds[place])
                np.maximum(numbers[place], new_numbers, out=numbers[place])
        return Detection(*(x if opaque is None else x * opaque for x in (kinds, confidence, numbers)))

    return marked


def _decide(
    judged: Judgement, model: DetectionModel, settings: DetectionSettings, covered: np.ndarray | None
) -> tuple[list[np.ndarray], np.ndarray]:
    """The maps of `_outline` and of clusters. `covered` is each pixel's share that a finer scale marked."""
    evidence = judged.evidence
    pieces, points = evidence.segments, model.standardise(evidence.features)
    cluster = clusters.assign(points, model.centres)
    rejected = np.isin(cluster, settings.reject_clusters) | ~np.where(
        evidence.bright, settings.bright, settings.dark
    )
    taught = examples.correction(points, model)
    chance = np.select(
        [rejected, np.isin(cluster, settings.accept_clusters)], [0, 1], expit(judged.logits + taught)
    )
    if covered is not None:  # the finer scale outlines better whatever it finds
        chance *= sample.wide_segments(evidence) & (pieces.mean(pieces.at(covered[..., 0])) < _FOUND)
        chance *= evidence.boldness > _PLAIN_TO_SEE
    levels = np.rint(_FULL * chance).astype(np.uint8)
    painted = (judged.logits < _PAINTED) & (evidence.boldness > _PLAIN_TO_SEE)
    barred = rejected | painted | (taught < _TAUGHT_AS_PAINT)  # no crack beside them grows into these
    limit = _FULL - pieces.paint_each((_FULL - levels) * barred)
    if covered is not None:  # the scan is sharper than this scale, so one of its pixels holds the fringe
        limit = cv2.min(limit, growth.widen(pieces.paint_each(levels)))
    planes = _outline(judged, levels, limit, borders=settings.borders)
    return planes, pieces.paint_each(cluster * judged.examined)


def _outline(judged: Judgement, levels: np.ndarray, limit: np.ndarray, *, borders: bool) -> list[np.ndarray]:
    """As `growth.grow`, from each segment's confidence. No pixel beside one gets more than its `limit`."""
    evidence = judged.evidence
    paint = evidence.segments.paint_each
    altered = evidence.chances[unet.DAMAGE] > _FRINGE
    if judged.halved is not None:  # the flanks of a wide, soft crack show only at half the size
        wide, seen = (
            cv2.resize(judged.halved.chances[unet.DAMAGE], None, fx=2, fy=2),
            judged.halved.window.slices,
        )
        flanks = (evidence.responses.enhanced.detail[seen] < 0) & ~paint(evidence.boldness > _PLAIN_TO_SEE)[
            seen
        ]
        altered[seen] |= (wide > _WIDE_FRINGE) & flanks
    border = evidence.chances[unet.BORDER] > _BORDER
    border &= growth.paler_than_paint(evidence.picture, altered | border)
    # Where the network is overruled, it has no fringe to offer.
    fringe = cv2.max(_FULL * (altered & ~border), growth.widen(paint(levels * (evidence.chance < _FRINGE))))
    cores = paint(levels * ~evidence.bright), paint(levels * evidence.bright)
    return growth.grow(*cores, cv2.min(fringe, limit), limit * (border & borders))
