"""Segments that look alike are likely to be alike.

One painting's cracks share their width, colour and depth. So a segment gains when the network is sure of
its lookalikes all over the painting, and loses when they are paint: a necklace among hairlines, say.
"""

import cv2
import numpy as np
from scipy.special import logit

from restoration.detection.evidence import Evidence
from restoration.detection.model import DetectionModel
from restoration.detection.segments import FEATURES

# Not where a segment points, nor how crowded its surroundings are.
_LOOKS = ("polarity", "lightness", "red", "yellow", "surrounding lightness", "depth", "length", "width")
_COLUMNS = [list(FEATURES).index(name) for name in _LOOKS]
_CLOSE = 0.8  # in standardised features
_NEUTRAL = -0.3  # the logit of lookalikes that changes nothing
_TOO_WIDE = 2.5  # logits
WITNESSES = 320


def likeness(one: np.ndarray, other: np.ndarray, length: float) -> np.ndarray:
    """The Gaussian kernel between two sets of standardised features."""
    one, other = (features[:, _COLUMNS].astype(np.float32) / np.float32(length) for features in (one, other))
    exponent = one @ other.T
    exponent -= (one**2).sum(1, keepdims=True) / 2
    exponent -= (other**2).sum(1) / 2
    return np.exp(np.maximum(exponent, -40, out=exponent), out=exponent)  # denormal numbers are slow


def weighted(features: np.ndarray, known: np.ndarray, values: np.ndarray, length: float) -> np.ndarray:
    """For each row of `features`, the sum of `values` weighted by its likeness to the rows of `known`."""
    parts = np.array_split(features, len(features) // 512 + 1)
    return np.concatenate([likeness(part, known, length) @ values.astype(np.float32) for part in parts])


def odds(evidence: Evidence, points: np.ndarray, model: DetectionModel) -> np.ndarray:
    """Each segment's logit: its own, and that of its lookalikes in the survey's sample.

    `points` are the segments' standardised features.
    """
    likely = evidence.likely  # lookalikes alone make no crack
    tally = np.stack([model.witness_confidence, np.ones_like(model.witness_confidence)], 1)
    cracks, count = weighted(points[likely], model.witnesses, tally, _CLOSE).T
    total = evidence.odds.copy()
    total[likely] += logit(np.clip((cracks + 0.1) / (count + 0.5), 0.02, 0.98)) - _NEUTRAL
    # A faint line does little harm, and may be a crack in the painting's one cracked passage.
    return np.maximum(total, evidence.odds - 0.3 - 2 * evidence.strength) - _TOO_WIDE * _bulk(evidence, model)


def _bulk(evidence: Evidence, model: DetectionModel) -> np.ndarray:
    """The share of each segment that is far wider than the painting's cracks, as the line of a mouth is."""
    pieces, side = evidence.segments, round(1.5 * model.crack_width / model.factor + 1.2)
    lines, square = pieces.paint((evidence.core > -1).view(np.uint8)), np.ones((side, side), np.uint8)
    return pieces.mean(pieces.at(cv2.morphologyEx(lines, cv2.MORPH_OPEN, square)))
