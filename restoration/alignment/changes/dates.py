"""The two photographs, read on the later one's pixels at any level of their pyramids."""

import math
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from restoration.alignment.changes.appearance import Sample
from restoration.alignment.levels import SMALLEST_LEVEL, Levels, extent
from restoration.alignment.registration import Registration
from restoration.alignment.resampling import resample
from restoration.alignment.warp import pixel_axes
from restoration.pyramids import top_level
from restoration.windows import Window

# Pure black that is this wide is no data, as around a turned picture. Pure white may have hidden old damage.
_BLANK = np.ones((15, 15), np.uint8)
_FRINGE = np.ones((3, 3), np.uint8)  # resampling mixes the outermost pixels with what lies beyond


class Dates(NamedTuple):
    earlier: Levels
    later: Levels
    registration: Registration  # of the earlier picture on the later one

    def read(self, level: int, window: Window) -> tuple[Sample, np.ndarray]:
        """Both pictures, and the bool (rows, columns) of the pixels that both show.

        The window is in pixels of `level`. Beyond the later picture's edges both are mirrored.
        """
        inside = window.clipped(extent(self.later, level))
        later = as_rgb(self.later.read(level, inside))
        earlier, shown = self.read_earlier(level, inside)
        earlier = as_rgb(earlier)
        for picture, value in ((earlier, 0), (later, 0), (earlier, 255)):
            blank = cv2.erode(cv2.inRange(picture, (value,) * 3, (value,) * 3), _BLANK)
            shown &= cv2.dilate(blank, _BLANK) == 0
        rows, columns = inside.within(window)
        pads = rows.start, window.shape[0] - rows.stop, columns.start, window.shape[1] - columns.stop
        padded = (cv2.copyMakeBorder(each, *pads, cv2.BORDER_REFLECT_101) for each in (earlier, later))
        shown = np.pad(shown, (pads[:2], pads[2:])).view(np.uint8)
        return Sample(*padded), cv2.erode(shown, _FRINGE).view(bool)

    def read_earlier(self, level: int, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """uint8 (rows, columns, 1 or 3), and the bool (rows, columns) of the pixels that it covers."""
        scale = self.registration.scale * 2**level
        own = min(max(math.floor(math.log2(scale)), 0), top_level(self.earlier.shape, SMALLEST_LEVEL))
        return resample(
            partial(self.earlier.read, own),
            extent(self.earlier, own).shape,
            self.registration.warp.between_levels(level, own),
            scale / 2**own,
            pixel_axes(window),
        )


def as_rgb(picture: np.ndarray) -> np.ndarray:
    return picture if picture.shape[2] == 3 else cv2.cvtColor(picture, cv2.COLOR_GRAY2RGB)
