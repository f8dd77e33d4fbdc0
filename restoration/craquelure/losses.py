"""Tells the losses from the cracks among the pixels that the user has marked for filling."""

from collections.abc import Callable

import cv2
import numpy as np

from restoration.kinds import GIVEN, LOSS
from restoration.settings.detection import WIDEST_CRACK
from restoration.windows import Window

_USUAL_WIDTH = 5.0  # px, of the cracks in a given mask, which nothing has measured
_WIDTHS, _LEAST_RADIUS = 3, 12  # the radius of a disc that no crack holds: in crack widths, and in px
_RAGGED = 1.5  # radii from the centres of such discs that still belong to the loss
LOSS_REACH = round((1 + _RAGGED) * WIDEST_CRACK / 2) + 2  # px


def with_losses(
    read: Callable[[Window], np.ndarray], window: Window, whole: Window, crack_width: float | None
) -> np.ndarray:
    """The uint8 kinds of a window of `whole`, in which what the user marked is a loss if no crack is as wide.

    `read` gives the kinds of any window, and `crack_width` is in px.
    """
    around = window.grown(LOSS_REACH).clipped(whole)
    kinds, inner = read(around), window.within(around)
    given = kinds == GIVEN
    if not given.any():
        return kinds[inner]
    radius = np.clip(_WIDTHS * (crack_width or _USUAL_WIDTH), _LEAST_RADIUS, WIDEST_CRACK / 2)
    is_shallow = cv2.distanceTransform(given.view(np.uint8), cv2.DIST_L2, 5) <= radius
    if is_shallow.all():
        return kinds[inner]
    is_near = cv2.distanceTransform(is_shallow.view(np.uint8), cv2.DIST_L2, 5) <= _RAGGED * radius
    return np.where(given & is_near, np.uint8(LOSS), kinds)[inner]
