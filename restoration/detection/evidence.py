"""The candidate segments of one working picture, with the detectors' and the network's responses to them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property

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

Weights = Mapping[str, np.ndarray]

STRONG_LINE = (
    1.2  # in local contrasts: from this response on, a line is a candidate whatever the network says
)
_OUTLINE = 0.5  # a line ends where the network's chance falls to this share of that on its ridge
# Chances on the ridge. Cutting segments between them parts a crack from the letter that it touches.
POSSIBLE, LIKELY, SURE = 0.04, 0.3, 0.8
_PLAIN, _GRADES = 1, 4  # the grade of a line that only the detectors see; then come the three above
_PLAIN_CHANCE = 0.02  # the most that such a line has
_BOLD = 0.12  # of the luminance range: the depth of a line that the eye would miss at once
_CACHED = 2**16  # values that stay in the cache between passes


@dataclass(frozen=True)
class Evidence:
    picture: np.ndarray
    responses: Responses
    chances: np.ndarray  # (unet.OUTPUTS, rows, columns), 0 to 1: the network's own
    ridge: np.ndarray  # the largest chance of a core within 1 px
    activations: list[np.ndarray]  # of `unet.decode`; none without the network
    segments: Segments
    chance: np.ndarray  # for each segment: the network's, on its ridge
    bright: np.ndarray  # for each segment
    features: np.ndarray  # (segments, segments.FEATURES)

    @property
    def outlined(self) -> np.ndarray:
        """Whether the network gives each segment a chance, and so an outline."""
        return self.chance > POSSIBLE

    def feature(self, name: str) -> np.ndarray:
        """One of `segments.FEATURES`, for each segment."""
        return self.features[:, list(segments.FEATURES).index(name)]

    @cached_property
    def cells(self) -> np.ndarray:
        """For each segment, its flat index into the (2, rows, columns) of polarities and cells."""
        rows, columns = self.segments.centres // segments.CELL
        height, width = (side // segments.CELL for side in self.segments.shape)
        return (self.bright * height + rows) * width + columns

    def passage_means(self, values: np.ndarray, side: int, chosen: np.ndarray | None = None) -> np.ndarray:
        """(2, rows, columns): `values` summed by polarity and cell, and averaged over `side` x `side` cells.

        There is a value for each segment, or for each of the `chosen`.
        """
        height, width = (side // segments.CELL for side in self.segments.shape)
        cells = self.cells if chosen is None else self.cells.take(chosen)
        sums = segments.totals(cells, values, 2 * height * width).reshape(2, height, width)
        return np.stack([cv2.blur(plane, (side, side)) for plane in sums])

    @cached_property
    def boldness(self) -> np.ndarray:
        """How much each segment stands out from its surroundings, 0 to 1."""
        return np.minimum(np.exp(self.feature("depth")) / _BOLD, 1)


def gather(picture: np.ndarray, weights: Weights | None = None, *, network: bool = True) -> Evidence:
    """`picture` is from `working.reduce`. The weights are the shipped ones unless given."""
    responses = respond(picture)
    chances, activations = (
        predict(responses, weights) if network else (unaided.chances(picture, responses), [])
    )
    ridge = ridge_of(chances)
    classes = np.empty(picture.shape[:2], np.uint8)
    _grade(responses.oriented, responses.tophat, chances[unet.CORE], ridge, classes)
    pieces = segments.cut(classes)
    tops, grades = pieces.at(ridge), pieces.at(classes)
    is_plain = (grades == _PLAIN) | (grades == _PLAIN + _GRADES)
    chance = pieces.mean(np.minimum(tops, np.maximum(~is_plain, np.float32(_PLAIN_CHANCE))))
    bright = pieces.mean(grades) > _GRADES
    features = segments.describe(pieces, responses, chance, bright)
    return Evidence(picture, responses, chances, ridge, activations, pieces, chance, bright, features)


def predict(responses: Responses, weights: Weights | None = None) -> tuple[np.ndarray, list[np.ndarray]]:
    """The network's chances, (unet.OUTPUTS, rows, columns), and the activations that they come from."""
    operations = ArrayOperations(weights) if weights else _shipped_operations()
    activations = unet.decode(operations, planes(responses))
    chances = np.moveaxis(operations.up("logits", activations[0]), 2, 0)
    # The logistic function, by the tanh that NumPy vectorises.
    for part in np.array_split(chances.reshape(-1), chances.size // _CACHED + 1):
        part *= 0.5
        np.tanh(part, out=part)
        part *= 0.5
        part += 0.5
    return chances, activations


def ridge_of(chances: np.ndarray) -> np.ndarray:
    return cv2.dilate(chances[unet.CORE], np.ones((3, 3), np.uint8))


@cache
def _shipped_operations() -> ArrayOperations:
    return ArrayOperations(unet.trained_weights())


@kernel
def _grade(
    lines: np.ndarray, hats: np.ndarray, core: np.ndarray, ridge: np.ndarray, grades: np.ndarray
) -> None:
    """Fill in each pixel's grade, which is 0 if it is no candidate, and _GRADES more if it is bright."""
    for y in range(grades.shape[0]):
        for x in range(grades.shape[1]):
            bright = lines[1, y, x] + hats[1, y, x] > lines[0, y, x] + hats[0, y, x]
            top = ridge[y, x]
            grade = (int(top > POSSIBLE) + int(top > LIKELY) + int(top > SURE)) * (
                core[y, x] > _OUTLINE * top
            )
            strength = max(min(lines[0, y, x], hats[0, y, x]), min(lines[1, y, x], hats[1, y, x]))
            plain = (strength > STRONG_LINE) & (top <= LIKELY)  # not the fringe of a crack
            grades[y, x] = (_PLAIN + grade + _GRADES * bright) * ((grade > 0) | plain)
