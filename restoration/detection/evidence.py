"""All that speaks for or against a crack in one working picture, before any choice of the user's."""

from collections.abc import Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from restoration.detection import segments
from restoration.detection.lines import unaided
from restoration.detection.lines.responses import Responses, respond
from restoration.detection.network import unet
from restoration.detection.network.convolution import ArrayOperations
from restoration.detection.network.planes import planes
from restoration.detection.segments import Segments
from restoration.jit import kernel

STRONG_LINE = 1.2  # in local contrasts: a candidate whatever the network says, so that users can accept it
_OUTLINE = 0.5  # of the chance on a line's ridge: where the line ends, be it sure or doubtful
# Chances on the ridge. Cutting segments between them parts a crack from the letter that it touches.
POSSIBLE, LIKELY, SURE = 0.04, 0.3, 0.8
_PLAIN_CLASSES, _PLAIN_CHANCE = 2, 0.02  # lines that have no outline from the network, and their most chance


@dataclass(frozen=True)
class Evidence:
    picture: np.ndarray
    responses: Responses
    chances: np.ndarray  # (unet.OUTPUTS, rows, columns), 0 to 1: the network's own
    segments: Segments
    chance: np.ndarray  # for each segment: the network's, on its ridge
    bright: np.ndarray  # for each segment
    features: np.ndarray  # (segments, segments.FEATURES)

    @property
    def outlined(self) -> np.ndarray:
        """Whether the network gives each segment a chance, and so an outline."""
        return self.chance > POSSIBLE

    @property
    def depth(self) -> np.ndarray:
        """The logarithm of how far each segment's luminance is from that around it."""
        return self.features[:, list(segments.FEATURES).index("depth")]


def gather(
    picture: np.ndarray, weights: Mapping[str, np.ndarray] | None = None, *, network: bool = True
) -> Evidence:
    """`picture` is from `working.reduce`. The weights are the shipped ones unless given."""
    responses = respond(picture)
    if network:
        chances = _chances(
            unet.forward(ArrayOperations(weights or unet.trained_weights()), planes(responses))
        )
    else:
        chances = unaided.chances(picture, responses)
    ridge = cv2.dilate(chances[unet.CORE], np.ones((3, 3), np.uint8))
    classes = np.empty(picture.shape[:2], np.uint8)
    _classify(responses.oriented, responses.tophat, chances[unet.CORE], ridge, classes)
    pieces = segments.cut(classes)
    own = pieces.at(classes)
    tops = pieces.at(ridge)
    chance = pieces.mean(np.where(own > _PLAIN_CLASSES, tops, np.minimum(tops, _PLAIN_CHANCE)))
    bright = pieces.mean(own % 2) < 0.5
    features = segments.describe(pieces, responses, chance, bright)
    return Evidence(picture, responses, chances, pieces, chance, bright, features)


def _chances(logits: np.ndarray) -> np.ndarray:
    """The logistic function, by the tanh that NumPy vectorises."""
    chances = np.multiply(np.moveaxis(logits, 2, 0), 0.5, order="C")
    np.tanh(chances, out=chances)
    chances *= 0.5
    chances += 0.5
    return chances


@kernel
def _classify(
    lines: np.ndarray, hats: np.ndarray, core: np.ndarray, ridge: np.ndarray, classes: np.ndarray
) -> None:
    """0 is no candidate; then dark and bright by turns: plain lines, possible, likely and sure cracks."""
    for y in range(classes.shape[0]):
        for x in range(classes.shape[1]):
            brighter = lines[1, y, x] + hats[1, y, x] > lines[0, y, x] + hats[0, y, x]
            top = ridge[y, x]
            grade = (int(top > POSSIBLE) + int(top > LIKELY) + int(top > SURE)) * (
                core[y, x] > _OUTLINE * top
            )
            strength = max(min(lines[0, y, x], hats[0, y, x]), min(lines[1, y, x], hats[1, y, x]))
            plain = (strength > STRONG_LINE) & (top <= LIKELY)  # not the fringe of a crack
            classes[y, x] = (1 + brighter + 2 * grade) * ((grade > 0) | plain)
