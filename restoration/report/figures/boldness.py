"""Where the strongest changes were made with the least confidence: that is where an erased line shows."""

import cv2
import numpy as np

from restoration.inpainting.membrane import membrane
from restoration.report.figures.spots import Spot, best_cells, cell_sums
from restoration.windows import Window

_LEAST_DOUBT = 0.01  # so that lines of which the detector is certain are ranked by visibility


def doubt(confidence: np.ndarray) -> np.ndarray:
    """How far a marked pixel is suspected of being paint, from its confidence of 0 to 1."""
    return np.maximum(1 - confidence, _LEAST_DOUBT)


def boldest_cells(
    before: np.ndarray, after: np.ndarray, confidence: np.ndarray | None, block: Window, side: int, count: int
) -> list[Spot]:
    """Of one block, as uint8 (rows, columns, 3) sRGB, the cells of `side` px likeliest to lose paint.

    A pixel counts by the square of its largest change in a channel, so that one strong line outweighs a net
    of faint ones that covers more. With a uint8 map of `confidence`, that is weighted by the square of the
    doubt about it, so that one doubtful line outweighs many sure cracks.
    """
    red, green, blue = cv2.split(cv2.absdiff(before, after))
    change = cv2.max(cv2.max(red, green), blue).astype(np.float32)
    if confidence is not None:  # what the user filled has none
        change *= cv2.LUT(confidence, doubt(np.array([255, *range(1, 256)], np.float32) / 255))
    return best_cells(cell_sums(np.square(change, out=change), side), block, side, count)


def smoothly_filled(picture: np.ndarray, marked: np.ndarray, opaque: np.ndarray | None) -> np.ndarray:
    """A stand-in for a fill that is not made yet: the paint around the `marked` pixels, stretched over them.

    `picture` is uint8 (rows, columns, 3), and the masks are bool; what is not `opaque` is no paint.
    """
    holes, filled = marked if opaque is None else marked | ~opaque, picture.copy()
    if marked.any() and not holes.all():
        for channel in range(3):  # one at a time, for the memory
            plane = membrane(picture[None, :, :, channel].astype(np.float32), holes)[0]
            np.copyto(filled[..., channel], np.rint(plane), where=marked, casting="unsafe")
    return filled
