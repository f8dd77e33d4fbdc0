"""From evidence to a crack map: the vote, the network's confidence and the conservator's choices."""

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection import clusters, examples, growth, kinship, working
from restoration.detection.evidence import Evidence, gather
from restoration.detection.model import Detection, DetectionModel
from restoration.detection.voting import vote
from restoration.settings.detection import DetectionSettings

# The logits that a segment, its pixels and their fringe must pass at the middle of the sensitivity dial.
_SEGMENT, _CORE, _FRINGE = -0.5, 0.0, 0.0
_DIAL = 2.0  # how far the dial's ends move them
_BORDER = -0.8  # low, since a border that stays makes the whole fill pale
_CAUTION = 1.0  # asked on top of a strong line, since it would be the worst to erase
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
    pieces, points = evidence.segments, model.standardise(evidence.features)
    cluster = clusters.assign(points, model.centres)
    accepted = np.isin(cluster, settings.accept_clusters)
    rejected = np.isin(cluster, settings.reject_clusters)
    lenience = _DIAL * (2 * settings.sensitivity - 1)
    own, taught = kinship.odds(evidence, points, model), examples.correction(points, model)
    odds = np.where(accepted, _ACCEPTED, own + taught)
    wanted = np.where(evidence.bright, settings.bright, settings.dark) & ~rejected
    cracks = wanted & (elected | accepted) & (odds + lenience > _SEGMENT + _CAUTION * evidence.strength)

    # Where the user has overruled the network, it has no outline to offer: the whole segment counts.
    overruled = cracks & (accepted | ~evidence.likely)
    leeway = np.where(overruled, np.inf, odds - evidence.odds + lenience)
    core = cracks[pieces.number] & (evidence.core + leeway[pieces.number] > _CORE)
    barred = ~cracks & (rejected | ~wanted | (taught < -1))
    kinds = _outline(evidence, core, overruled, barred, lenience, settings.borders)

    chance = np.rint(255 * expit(odds) * np.where(elected | accepted, 1, 0.4) * ~rejected).astype(np.uint8)
    return Detection(
        kinds, _confidence(evidence, chance[pieces.number], core, kinds), pieces.paint(cluster[pieces.number])
    )


def _outline(
    evidence: Evidence,
    core: np.ndarray,
    overruled: np.ndarray,
    barred: np.ndarray,
    lenience: float,
    borders: bool,
) -> np.ndarray:
    """The map of kinds. `core` is by pixel of the segments; `overruled` and `barred` are by segment."""
    pieces = evidence.segments
    bright, free = evidence.bright[pieces.number], ~pieces.paint(barred[pieces.number])
    altered = evidence.logits[..., 1] > _FRINGE - min(lenience, 0.5)
    border = evidence.logits[..., 2] > _BORDER
    border &= growth.paler_than_paint(evidence.picture, altered | border)
    fringe = (altered & ~border) | growth.widen(pieces.paint(overruled[pieces.number]))
    seeds = pieces.paint(core & ~bright), pieces.paint(core & bright)
    if borders:
        border |= growth.lining(evidence.picture, growth.spread(seeds[0], fringe, 2))
    return growth.grow(*seeds, fringe & free, border & free if borders else None)


def _confidence(evidence: Evidence, chance: np.ndarray, core: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Each candidate's chance; fringes and borders take that of the crack that they grew from."""
    paint = evidence.segments.paint
    beside = cv2.dilate(paint(chance * core), np.ones((13, 13), np.uint8))
    return np.where((kinds > 0) & ~paint(core), beside, paint(chance))
