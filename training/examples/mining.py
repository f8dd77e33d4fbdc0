"""Hard negative mining: the places in intact works where the network takes bold paint for cracks."""

from typing import NamedTuple

import cv2
import numpy as np

from restoration.detection import working
from restoration.detection.evidence import Weights, predict
from restoration.detection.lines.responses import respond
from restoration.detection.network import unet
from restoration.synthetic.fields import blur
from restoration.windows import Window

REDUCTION = 1.5  # at which the works are searched
_TILE, _PASSAGE = 1024, 128  # px
_VISIBLE, _BOLD = 0.03, 0.1  # depths of a line, as shares of white
_LEAST = 0.003  # of a passage in such false marks
_OF_A_WORK = 10


class Place(NamedTuple):
    row: int  # px of the work
    column: int
    harm: float  # the share of the passage around it that is bold and falsely marked


def search(picture: np.ndarray, weights: Weights) -> list[Place]:
    """The worst places of a uint8 RGB picture."""
    small = cv2.resize(picture, None, fx=1 / REDUCTION, fy=1 / REDUCTION, interpolation=cv2.INTER_AREA)
    places = []
    for tile in Window.whole(small.shape).tiles(_TILE):
        view = small[tile.slices] / np.float32(255)
        responses = respond(working.reduce(2 * view - blur(view, 1.2), 1, 1, None))
        depth = np.abs(responses.enhanced.detail) * responses.enhanced.contrast
        harm = predict(responses, weights)[0][unet.CORE] ** 2 * np.interp(depth, (_VISIBLE, _BOLD), (0, 1))
        for passage in Window.whole(view.shape).tiles(_PASSAGE):
            row, column = (
                REDUCTION * (a + b + _PASSAGE / 2) for a, b in zip(tile[:2], passage[:2], strict=True)
            )
            places.append(Place(int(row), int(column), float(harm[passage.slices].sum()) / _PASSAGE**2))
    return sorted((place for place in places if place.harm > _LEAST), key=lambda p: -p.harm)[:_OF_A_WORK]
