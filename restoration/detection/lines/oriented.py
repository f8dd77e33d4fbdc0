"""Oriented elongated filters (thesis 6.3).

A line must differ from the paint on *both* of its sides, so a step edge gives no response.
"""

import numpy as np

from restoration.detection.lines.contrast import Enhanced
from restoration.jit import kernel
from restoration.lanes import LANES, load, maximum, minimum, spread, store

_ANGLES = np.arange(8) * np.pi / 8
_FLANKS = (2, 5)  # px from the line to the paint that it is compared with: for fine and for wide cracks
_HALF_LENGTH = 3
_LENGTH, _FLANK = 2 * _HALF_LENGTH + 1, max(_FLANKS)
_PAD = _HALF_LENGTH + _FLANK
_BAND = 24  # rows at a time, to stay in the cache


def _offsets(angles: np.ndarray, distances: np.ndarray) -> np.ndarray:
    directions = np.stack([np.sin(angles), np.cos(angles)], -1)
    return np.rint(directions[:, None] * distances[:, None]).astype(np.int64)


_ALONG = _offsets(_ANGLES, np.arange(-_HALF_LENGTH, _HALF_LENGTH + 1))
_ACROSS = _offsets(_ANGLES + np.pi / 2, np.array(_FLANKS))


def respond(enhanced: Enhanced) -> np.ndarray:
    """(2, rows, columns): how strongly each pixel lies on a dark, and on a bright, line."""
    rows, columns = enhanced.luminance.shape
    spare = -columns % LANES
    # One more row, into which the last lanes of the one above may reach.
    padded = np.pad(enhanced.luminance, ((_PAD, _PAD + 1), (_PAD, _PAD + spare)), mode="symmetric")
    along, across = (offsets @ (padded.shape[1], 1) for offsets in (_ALONG, _ACROSS))
    response = np.zeros((2, rows, columns + spare), np.float32)
    _strongest(np.ascontiguousarray(padded, np.float32), along, across, response[0], response[1])
    response = np.ascontiguousarray(response[..., :columns])
    response /= enhanced.contrast * _LENGTH
    return response


@kernel
def _strongest(
    padded: np.ndarray, along: np.ndarray, across: np.ndarray, dark: np.ndarray, bright: np.ndarray
) -> None:
    """`along` and `across` hold each angle's offsets, as steps in the flat `padded`."""
    (rows, columns), stride = dark.shape, padded.shape[1]
    summed = np.empty((_BAND + 2 * _FLANK + 1) * stride, np.float32)
    for top in range(0, rows, _BAND):
        height, first = min(_BAND, rows - top), (top + _HALF_LENGTH) * stride + _HALF_LENGTH
        for angle in range(len(along)):
            for place in range(0, (height + 2 * _FLANK) * stride, LANES):
                total = spread(0)
                for k in range(_LENGTH):
                    total += load(padded, first + place + along[angle, k])
                store(summed, place, total)
            for y in range(height):
                for x in range(0, columns, LANES):
                    place, pixel = (y + _FLANK) * stride + _FLANK + x, (top + y) * columns + x
                    line, darker, brighter = load(summed, place), load(dark, pixel), load(bright, pixel)
                    for k in range(len(_FLANKS)):
                        step = across[angle, k]
                        one, other = load(summed, place + step), load(summed, place - step)
                        darker = maximum(darker, minimum(one, other) - line)
                        brighter = maximum(brighter, line - maximum(one, other))
                    store(dark, pixel, darker)
                    store(bright, pixel, brighter)
