"""All that speaks for or against a crack in one working picture, before any choice of the user's."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from restoration.detection import features, network, segments
from restoration.detection.features import Responses
from restoration.detection.segments import Segments

_STRONG_LINE = 1.2  # in local contrasts: a candidate whatever the network says, so that users can accept it
_DOUBTFUL = -2.2  # the logit, about 10 %, above which even a faint line is a candidate


@dataclass(frozen=True)
class Evidence:
    picture: np.ndarray
    responses: Responses
    logits: np.ndarray  # (rows, columns, network.OUTPUTS)
    segments: Segments
    core: np.ndarray  # for each pixel of the segments: the logit that it lies in a crack
    bright: np.ndarray  # for each segment
    features: np.ndarray  # for each segment

    @property
    def confidence(self) -> np.ndarray:
        return self.features[:, 0]


def gather(picture: np.ndarray) -> Evidence:
    responses = features.respond(picture)
    operations = network.ArrayOperations(network.trained_weights())
    logits = network.forward(operations, features.planes(responses))
    lines = np.minimum(responses.oriented, responses.tophat)
    either = responses.oriented + responses.tophat
    brighter = either[1] > either[0]
    likely = logits[..., 0] > _DOUBTFUL
    candidate = likely | (np.maximum(lines[0], lines[1]) > _STRONG_LINE)
    # Cutting by likelihood too parts a crack from the letter that it crosses.
    pieces = segments.cut((1 + brighter.view(np.uint8) + 2 * likely.view(np.uint8)) * candidate)
    core = logits.take(len(network.OUTPUTS) * pieces.places)
    chance = expit(core) + 1e-6
    confidence = pieces.mean(chance**2) / pieces.mean(chance)  # so that its fringe does not dilute a crack
    bright = pieces.mean(pieces.at(brighter)) > 0.5
    return Evidence(
        picture,
        responses,
        logits,
        pieces,
        core,
        bright,
        segments.describe(pieces, responses, confidence, bright),
    )
