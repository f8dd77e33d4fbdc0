"""Oriented elongated filters (thesis 6.3).

A line must differ from the paint on *both* of its sides, so a step edge gives no response.
"""

import numpy as np

from restoration.detection.lines.contrast import Enhanced
from restoration.jit import kernel

_ANGLES = np.arange(8) * np.pi / 8
_FLANKS = (2, 5)  # px from the line to the paint that it is compared with: for fine and for wide cracks
_HALF_LENGTH = 3
_PAD = _HALF_LENGTH + max(_FLANKS)


def _offsets(angles: np.ndarray, distances: np.ndarray) -> np.ndarray:
    directions = np.stack([np.sin(angles), np.cos(angles)], -1)
    return np.rint(directions[:, None] * distances[:, None]).astype(np.int64)


_ALONG = _offsets(_ANGLES, np.arange(-_HALF_LENGTH, _HALF_LENGTH + 1))
_ACROSS = _offsets(_ANGLES + np.pi / 2, np.array(_FLANKS))


def respond(enhanced: Enhanced) -> np.ndarray:
    """(2, rows, columns): how strongly each pixel lies on a dark, and on a bright, line."""
    response = np.zeros((2, *enhanced.luminance.shape), np.float32)
    _strongest(np.pad(enhanced.luminance, _PAD, mode="symmetric"), _ALONG, _ACROSS, response)
    response /= enhanced.contrast * _ALONG.shape[1]
    return response


@kernel
def _strongest(padded: np.ndarray, along: np.ndarray, across: np.ndarray, response: np.ndarray) -> None:
    rows, columns = response.shape[1:]
    flank = _PAD - _HALF_LENGTH
    band = 32  # rows at a time, to stay in the cache
    summed = np.empty((band + 2 * flank, columns + 2 * flank), np.float32)
    for top in range(0, rows, band):
        height = min(band, rows - top)
        for angle in range(len(along)):
            for y in range(height + 2 * flank):
                total = summed[y]
                total[:] = 0
                for dy, dx in along[angle]:
                    source = padded[top + y + _HALF_LENGTH + dy, _HALF_LENGTH + dx :]
                    for x in range(len(total)):
                        total[x] += source[x]
            for y in range(height):
                dark, bright, line = response[0, top + y], response[1, top + y], summed[y + flank, flank:]
                for dy, dx in across[angle]:
                    one, other = summed[y + flank + dy, flank + dx :], summed[y + flank - dy, flank - dx :]
                    for x in range(columns):
                        dark[x] = max(dark[x], min(one[x], other[x]) - line[x])
                        bright[x] = max(bright[x], line[x] - max(one[x], other[x]))
