"""What is measured at every pixel of a working picture."""

from dataclasses import dataclass

import numpy as np

from restoration.detection.lines import oriented, tophat
from restoration.detection.lines.contrast import Enhanced, enhance, local_mean, luminance
from restoration.jit import kernel


@dataclass(frozen=True)
class Responses:
    enhanced: Enhanced
    oriented: np.ndarray  # (2, rows, columns): dark, bright; in local contrasts
    tophat: np.ndarray  # likewise
    chroma: np.ndarray  # (2, rows, columns): red against green, yellow against blue
    hue: np.ndarray  # the chroma's local mean


def respond(view: np.ndarray) -> Responses:
    """`view` is float32 (rows, columns, 1 or 3), from 0 to 1."""
    enhanced = enhance(luminance(view))
    lines = oriented.respond(enhanced), tophat.respond(enhanced)
    if view.shape[2] == 1:
        return Responses(enhanced, *lines, *np.zeros((2, 2, *view.shape[:2]), np.float32))
    chroma, hue = np.empty((2, 2, *view.shape[:2]), np.float32)
    _opponents(np.ascontiguousarray(view).reshape(-1), *chroma.reshape(2, -1))
    for plane, mean in zip(chroma, hue, strict=True):
        local_mean(plane, mean)
    return Responses(enhanced, *lines, chroma, hue)


@kernel
def _opponents(samples: np.ndarray, reds: np.ndarray, yellows: np.ndarray) -> None:
    for n in range(len(reds)):
        red, green, blue = samples[3 * n], samples[3 * n + 1], samples[3 * n + 2]
        reds[n], yellows[n] = red - green, (red + green) * np.float32(0.5) - blue
