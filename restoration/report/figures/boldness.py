"""Where most paint is replaced by something most different: that is where an erased line shows."""

import cv2
import numpy as np

from restoration.inpainting.membrane import membrane
from restoration.report.figures.spots import Spot, best_cells, cell_sums
from restoration.windows import Window


def boldest_cells(before: np.ndarray, after: np.ndarray, block: Window, side: int, count: int) -> list[Spot]:
    """Of one block, given as uint8 (rows, columns, 3) sRGB, the cells of `side` px that change most.

    A pixel counts by the square of its largest change in a channel, so that one strong line outweighs a net
    of faint ones that covers more.
    """
    red, green, blue = cv2.split(cv2.absdiff(before, after))
    change = cv2.max(cv2.max(red, green), blue).astype(np.float32)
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
