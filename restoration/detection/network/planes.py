"""What the network sees: the enhanced picture, its colour and the detectors' responses."""

import numpy as np

from restoration.detection.lines.responses import Responses
from restoration.jit import kernel
from restoration.lanes import aligned

PLANES = 8


def planes(responses: Responses) -> np.ndarray:
    """PLANES planes of about unit range, folded: (rows / 2, columns / 2, 4 * PLANES) float32."""
    enhanced, chroma = responses.enhanced, responses.chroma
    stack = aligned((chroma.shape[1] // 2, chroma.shape[2] // 2, 4 * PLANES))
    lines = responses.oriented, responses.tophat
    _stack(enhanced.luminance, enhanced.contrast, enhanced.detail, *lines, chroma, responses.hue, stack)
    return stack


@kernel
def squash(value: np.float32) -> np.float32:
    return value / (np.float32(1) + np.float32(0.15) * abs(value))


@kernel
def _stack(
    luminance: np.ndarray, contrast: np.ndarray, detail: np.ndarray, lines: np.ndarray, hats: np.ndarray,
    chroma: np.ndarray, hue: np.ndarray, stack: np.ndarray,
) -> None:  # fmt: skip
    """A row of each plane is made first, in loops that are plain enough to be vectorised."""
    rows, columns = luminance.shape
    row = np.empty((PLANES, columns), np.float32)
    for y in range(rows):
        for x in range(columns):
            row[0, x] = np.float32(3) * (luminance[y, x] - np.float32(0.45))
            row[1, x] = np.float32(1) - np.float32(0.02) / contrast[y, x]
        for x in range(columns):
            row[2, x] = squash(detail[y, x])
            row[5, x] = squash(np.float32(12) * detail[y, x] * contrast[y, x])  # boldness, whatever is near
        for x in range(columns):
            row[3, x] = squash(lines[0, y, x] - lines[1, y, x])
            row[4, x] = squash(hats[0, y, x] - hats[1, y, x])
        for c in range(2):
            for x in range(columns):
                row[6 + c, x] = squash((chroma[c, y, x] - hue[c, y, x]) / contrast[y, x])
                row[6 + c, x] += np.float32(2) * hue[c, y, x]
        for x in range(columns // 2):
            for i in range(2 * PLANES):
                stack[y // 2, x, y % 2 * 2 * PLANES + i] = row[i % PLANES, 2 * x + i // PLANES]
