"""The three kinds of hole that the papers fill, placed at random in a picture of any shape."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

_MARGIN = 24  # px between a hole and the picture's edge
_SCRATCHES, _SCRATCH_LENGTH, _SCRATCH_WIDTH = 4, 80, 3  # OpenCV draws this width as 5 px
_BLOCKS, _BLOCK = 8, 16
_OBJECT = 22, 34  # px, half its width and half its height
LEAST_SIDE = 2 * (_MARGIN + max(_OBJECT)) + 12


class Damage(NamedTuple):
    draw: Callable[[np.ndarray, np.random.Generator], None]
    patch_sizes: tuple[int, ...]
    description: str

    def mask(self, shape: tuple[int, ...], seed: int) -> np.ndarray:
        holes = np.zeros(shape[:2], np.uint8)
        self.draw(holes, np.random.default_rng(seed))
        return holes > 0


def _place(holes: np.ndarray, random: np.random.Generator, clearance: int) -> np.ndarray:
    """Column and row."""
    return random.integers(_MARGIN + clearance, np.array(holes.shape[::-1]) - _MARGIN - clearance)


def _scratches(holes: np.ndarray, random: np.random.Generator) -> None:
    for _ in range(_SCRATCHES):
        heading = random.uniform(0, 2 * np.pi) + random.normal(0, 0.06, _SCRATCH_LENGTH).cumsum()
        path = np.stack([np.cos(heading), np.sin(heading)], axis=1).cumsum(axis=0)
        path += _place(holes, random, 0) - path.mean(axis=0)
        cv2.polylines(holes, [path.round().astype(np.int32)], False, 1, _SCRATCH_WIDTH)


def _blocks(holes: np.ndarray, random: np.random.Generator) -> None:
    for _ in range(_BLOCKS):
        left, top = _place(holes, random, _BLOCK // 2) - _BLOCK // 2
        holes[top : top + _BLOCK, left : left + _BLOCK] = 1


def _object(holes: np.ndarray, random: np.random.Generator) -> None:
    cv2.ellipse(holes, _place(holes, random, max(_OBJECT)).tolist(), _OBJECT, 0, 0, 360, 1, cv2.FILLED)


DAMAGES = {
    "scratches": Damage(_scratches, (5, 9, 13), f"{_SCRATCHES} scratches of 5 by {_SCRATCH_LENGTH} px"),
    "blocks": Damage(_blocks, (5, 9, 13), f"{_BLOCKS} squares of {_BLOCK} px"),
    "object": Damage(_object, (9, 15, 21), f"One oval of {2 * _OBJECT[0]} by {2 * _OBJECT[1]} px"),
}
