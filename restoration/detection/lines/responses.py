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
    chroma: np.ndarray  # (rows, columns, 2): red against green, yellow against blue
    hue: np.ndarray  # the chroma's local mean


def respond(view: np.ndarray) -> Responses:
    """`view` is float32 (rows, columns, 1 or 3), from 0 to 1."""
    enhanced = enhance(luminance(view))
    grey = view.shape[2] == 1
    chroma = np.zeros((*view.shape[:2], 2), np.float32) if grey else _opponents(view)
    return Responses(
        enhanced, oriented.respond(enhanced), tophat.respond(enhanced), chroma, local_mean(chroma)
    )


@kernel
def _opponents(view: np.ndarray) -> np.ndarray:
    chroma = np.empty((*view.shape[:2], 2), np.float32)
    for y in range(view.shape[0]):
        for x in range(view.shape[1]):
            red, green, blue = view[y, x, 0], view[y, x, 1], view[y, x, 2]
            chroma[y, x, 0], chroma[y, x, 1] = red - green, (red + green) * np.float32(0.5) - blue
    return chroma
