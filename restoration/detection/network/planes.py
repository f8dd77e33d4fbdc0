"""What the network sees: the enhanced picture, its colour and the detectors' responses."""

import numpy as np

from restoration.detection.lines.responses import Responses
from restoration.jit import kernel

PLANES = 8


def planes(responses: Responses) -> np.ndarray:
    """PLANES planes of about unit range, folded: (rows / 2, columns / 2, 4 * PLANES) float32."""
    enhanced, chroma = responses.enhanced, responses.chroma
    stack = np.empty((chroma.shape[0] // 2, chroma.shape[1] // 2, 4 * PLANES), np.float32)
    lines = responses.oriented, responses.tophat
    _stack(enhanced.luminance, enhanced.contrast, enhanced.detail, *lines, chroma, responses.hue, stack)
    return stack


@kernel
def _squash(value: np.float32) -> np.float32:
    return value / (np.float32(1) + np.float32(0.15) * abs(value))


@kernel
def _stack(
    luminance: np.ndarray, contrast: np.ndarray, detail: np.ndarray, lines: np.ndarray, hats: np.ndarray,
    chroma: np.ndarray, hue: np.ndarray, stack: np.ndarray,
) -> None:  # fmt: skip
    for y in range(luminance.shape[0]):
        for x in range(luminance.shape[1]):
            pixel = stack[y // 2, x // 2, (y % 2 * 2 + x % 2) * PLANES :]
            pixel[0] = 3 * (luminance[y, x] - np.float32(0.45))
            pixel[1] = 1 - np.float32(0.02) / contrast[y, x]
            pixel[2] = _squash(detail[y, x])
            pixel[3] = _squash(lines[0, y, x] - lines[1, y, x])
            pixel[4] = _squash(hats[0, y, x] - hats[1, y, x])
            pixel[5] = _squash(12 * detail[y, x] * contrast[y, x])  # how bold a line is, whatever is near
            for c in range(2):
                pixel[6 + c] = _squash((chroma[y, x, c] - hue[y, x, c]) / contrast[y, x]) + 2 * hue[y, x, c]
