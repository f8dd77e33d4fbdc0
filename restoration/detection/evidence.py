"""All that speaks for or against a crack in one working picture, before any choice of the user's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from restoration.detection import features, network, segments
from restoration.detection.convolution import ArrayOperations
from restoration.detection.features import Responses
from restoration.detection.segments import Segments
from restoration.jit import kernel

_STRONG_LINE = 1.2  # in local contrasts: a candidate whatever the network says, so that users can accept it
_BOLD = 0.12  # of the luminance range
_DOUBTFUL = 0.1  # the confidence above which even a faint line is a candidate
_DOUBTFUL_LOGIT = float(logit(_DOUBTFUL))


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

    @property
    def likely(self) -> np.ndarray:
        """Whether the network gives each segment a chance, and so an outline."""
        return self.confidence > _DOUBTFUL

    @cached_property
    def strength(self) -> np.ndarray:
        """How much each segment stands out from its surroundings: 1 is a bold line or more."""
        return np.minimum(np.exp(self.features[:, list(segments.FEATURES).index("depth")]) / _BOLD, 1)

    @cached_property
    def odds(self) -> np.ndarray:
        return capped_odds(self.confidence)


def capped_odds(confidence: np.ndarray) -> np.ndarray:
    """A logit that other evidence can still outweigh."""
    return logit(np.clip(confidence, 0.02, 0.99))


def gather(picture: np.ndarray) -> Evidence:
    responses = features.respond(picture)
    operations = ArrayOperations(network.trained_weights())
    logits = network.forward(operations, features.planes(responses))
    classes = np.empty(picture.shape[:2], np.uint8)
    _classify(responses.oriented, responses.tophat, logits, classes)
    pieces = segments.cut(classes)
    core = logits.take(len(network.OUTPUTS) * pieces.places)
    chance = expit(core) + 1e-6
    confidence = pieces.mean(chance**2) / pieces.mean(chance)  # so that its fringe does not dilute a crack
    bright = pieces.mean(pieces.at(classes) % 2) < 0.5
    return Evidence(
        picture,
        responses,
        logits,
        pieces,
        core,
        bright,
        segments.describe(pieces, responses, confidence, bright),
    )


@kernel
def _classify(lines: np.ndarray, hats: np.ndarray, logits: np.ndarray, classes: np.ndarray) -> None:
    """0 is no candidate; 1 and 2 are dark and bright lines; 3 and 4 are such lines that may be cracks.

    Cutting segments by likelihood too parts a crack from the letter that it crosses.
    """
    for y in range(classes.shape[0]):
        for x in range(classes.shape[1]):
            brighter = lines[1, y, x] + hats[1, y, x] > lines[0, y, x] + hats[0, y, x]
            likely = logits[y, x, 0] > _DOUBTFUL_LOGIT
            strength = max(min(lines[0, y, x], hats[0, y, x]), min(lines[1, y, x], hats[1, y, x]))
            classes[y, x] = (1 + brighter + 2 * likely) * (likely | (strength > _STRONG_LINE))
