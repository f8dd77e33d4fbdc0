"""A picture and its halvings, as the fit reads them."""

from typing import Protocol

import numpy as np

from restoration.pyramids import halve, top_level
from restoration.windows import Window

SMALLEST_LEVEL = 32  # px; the last halving is at most this long


class Levels(Protocol):
    """Level 0 is full size, and each further level is half the one before."""

    @property
    def shape(self) -> tuple[int, int]: ...

    def read(self, level: int, window: Window) -> np.ndarray:
        """uint8 (rows, columns, 1 or 3), of a window in that level's pixels, which lies inside it."""


class ArrayLevels:
    """The levels of a uint8 (rows, columns, 1 or 3) picture in memory."""

    def __init__(self, picture: np.ndarray) -> None:
        self.shape: tuple[int, int] = picture.shape[0], picture.shape[1]
        self._levels = [picture]
        for _ in range(top_level(self.shape, SMALLEST_LEVEL)):
            self._levels.append(halve(self._levels[-1]))

    def read(self, level: int, window: Window) -> np.ndarray:
        return self._levels[level][window.slices]


def extent(levels: Levels, level: int) -> Window:
    return Window.whole(levels.shape).reduced(level)


def overview(levels: Levels, longest: int) -> tuple[int, np.ndarray]:
    """The first level that is at most `longest` px a side, and all its pixels."""
    level = top_level(levels.shape, longest)
    return level, levels.read(level, extent(levels, level))
