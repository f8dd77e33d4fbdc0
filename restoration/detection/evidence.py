"""All that speaks for or against a crack in one working picture, before any choice of the user's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from restoration.detection import features, ksvd, network, segments
from restoration.detection.features import Responses
from restoration.detection.segments import Segments

# In units of the local contrast. They are low: the vote asks whether there is a line, not what made it.
THRESHOLDS = {"oriented": 0.15, "tophat": 0.45, "ksvd": 0.15}
_STRONG_LINE = 1.2  # a line this clear is a candidate whatever the network says, so that users can accept it
_DOUBTFUL = -2.2  # the logit, about 10 %, above which even a faint line is a candidate


@dataclass(frozen=True)
class Evidence:
    picture: np.ndarray
    responses: Responses
    logits: np.ndarray  # (rows, columns, network.OUTPUTS)
    hidden: np.ndarray  # the network's last layer, at half size
    segments: Segments
    bright: np.ndarray  # for each segment
    features: np.ndarray  # for each segment

    @property
    def confidence(self) -> np.ndarray:
        return self.features[:, 0]


def gather(picture: np.ndarray) -> Evidence:
    responses = features.respond(picture)
    operations = network.ArrayOperations(network.trained_weights())
    logits, hidden = network.forward(operations, features.planes(responses))
    lines = np.minimum(responses.oriented, responses.tophat)
    either = responses.oriented + responses.tophat
    brighter = either[1] > either[0]
    likely = logits[..., 0] > _DOUBTFUL
    candidate = likely | (np.maximum(lines[0], lines[1]) > _STRONG_LINE)
    # Cutting by likelihood too parts a crack from the letter that it crosses.
    pieces = segments.cut((1 + brighter.view(np.uint8) + 2 * likely.view(np.uint8)) * candidate)
    chance = expit(pieces.at(logits[..., 0])) + 1e-6
    confidence = pieces.mean(chance**2) / pieces.mean(chance)  # so that its fringe does not dilute a crack
    bright = pieces.mean(pieces.at(brighter)) > 0.5
    return Evidence(
        picture,
        responses,
        logits,
        hidden,
        pieces,
        bright,
        segments.describe(pieces, responses, confidence, bright),
    )


def ballots(evidence: Evidence, atoms: np.ndarray) -> dict[str, np.ndarray]:
    """For each detector, and each segment: whether the detector finds most of it."""
    pieces, responses = evidence.segments, evidence.responses
    bright = evidence.bright[pieces.number]
    where = bright.astype(np.intp), pieces.rows, pieces.columns
    sparse = ksvd.respond(responses.enhanced.detail, atoms, pieces.rows, pieces.columns)
    found = {
        "oriented": responses.oriented[where],
        "tophat": responses.tophat[where],
        "ksvd": np.where(bright, sparse, -sparse),
    }
    weight = expit(pieces.at(evidence.logits[..., 0])) + 0.05
    return {
        name: pieces.mean(weight * (found[name] > THRESHOLDS[name])) > pieces.mean(weight) / 2
        for name in found
    }


def vote(evidence: Evidence, atoms: np.ndarray) -> np.ndarray:
    """The segments that two of the three detectors find most of (thesis 6.3)."""
    return np.sum(list(ballots(evidence, atoms).values()), axis=0) >= 2
