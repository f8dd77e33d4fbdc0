"""From evidence to a crack map: the vote, the network's confidence and the conservator's choices."""

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection import clusters, examples, growth, working
from restoration.detection.evidence import Evidence, gather
from restoration.detection.model import Detection, DetectionModel
from restoration.detection.voting import vote
from restoration.settings.detection import DetectionSettings

# Logits at the middle of the sensitivity dial, and how far its ends move them.
_SEGMENT, _CORE, _FRINGE, _DIAL = 0.0, -0.8, -0.8, 2.5
_ACCEPTED = 6.0


def detect(
    view: np.ndarray, model: DetectionModel, settings: DetectionSettings, *, opaque: np.ndarray | None = None
) -> Detection:
    """Find the cracks in `view`, (rows, columns, 1 or 3) from 0 to 1, where `opaque` is true.

    For a tile, pass it grown by `model.reach` and aligned to `model.alignment`.
    """
    evidence = gather(working.reduce(view, model.factor, model.gain, opaque))
    found = decide(evidence, vote(evidence, model.atoms), model, settings)
    maps = [working.enlarge_smoothly(found.kinds, model.factor)]
    maps += [working.enlarge(plane, model.factor) for plane in (found.confidence, found.clusters)]
    maps = [plane[: view.shape[0], : view.shape[1]] for plane in maps]
    return Detection(*(plane if opaque is None else plane * opaque for plane in maps))


def decide(
    evidence: Evidence, elected: np.ndarray, model: DetectionModel, settings: DetectionSettings
) -> Detection:
    """The maps at working scale, given the segments that won the vote."""
    pieces = evidence.segments
    cluster = clusters.assign(evidence.features, model)
    accepted, rejected = (
        np.isin(cluster, settings.accept_clusters),
        np.isin(cluster, settings.reject_clusters),
    )
    lenience = _DIAL * (2 * settings.sensitivity - 1)
    shift = examples.correction(evidence, model)
    odds = np.where(accepted, _ACCEPTED, examples.odds(evidence.confidence) + shift)
    wanted = np.where(evidence.bright, settings.bright, settings.dark) & ~rejected
    cracks = wanted & (elected | accepted) & (odds + lenience > _SEGMENT)

    # Where the user has overruled the network, it has no outline to offer: take the segment and a pixel more.
    overruled = (cracks & (examples.odds(evidence.confidence) + lenience <= _SEGMENT))[pieces.number]
    core = cracks[pieces.number] & (overruled | (evidence.core + lenience > _CORE))
    bright = evidence.bright[pieces.number]
    altered = evidence.logits[..., 1] + min(lenience, 1.0) > _FRINGE
    border = (evidence.logits[..., 2] > 0) & growth.paler_than_paint(evidence.picture, altered)
    fringe = (altered & ~border) | _widen(pieces.paint(overruled))
    refused = ~cracks & (rejected | (odds < examples.odds(evidence.confidence) - 1))
    barred = pieces.paint(refused[pieces.number])
    kinds = growth.grow(
        pieces.paint(core & ~bright),
        pieces.paint(core & bright),
        fringe & ~barred,
        border & ~barred if settings.borders else None,
    )

    chance = expit(odds) * np.where(elected | accepted, 1, 0.4) * ~rejected
    confidence = pieces.paint(np.rint(255 * chance).astype(np.uint8)[pieces.number])
    beside = cv2.dilate(pieces.paint(pieces.at(confidence) * core), np.ones((13, 13), np.uint8))
    confidence = np.where((kinds > 0) & ~pieces.paint(core), beside, confidence)
    return Detection(kinds, confidence, pieces.paint(cluster[pieces.number]))


def _widen(mask: np.ndarray) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))).view(bool)
