"""Lines of varying width, drawn with smooth edges.

A stroke is an (n, 4) array of dabs under a pixel apart: row, column, width and opacity.
"""

from collections.abc import Sequence

import numpy as np

from restoration.jit import kernel
from restoration.synthetic.fields import Shape

STEP = 0.6  # px between dabs


def draw(shape: Shape, strokes: Sequence[np.ndarray]) -> np.ndarray:
    """How much of each pixel the strokes cover, 0 to 1."""
    cover = np.zeros(shape, np.float32)
    if len(strokes):
        _dab(cover, np.concatenate(strokes).astype(np.float32))
    return cover


@kernel
def _dab(cover: np.ndarray, dabs: np.ndarray) -> None:
    for i in range(len(dabs)):
        row, column, width, opacity = dabs[i]
        reach = width / 2 + 0.5 if width > 1 else 1.0
        for y in range(max(int(row - reach) + 1, 0), min(int(row + reach) + 1, cover.shape[0])):
            for x in range(max(int(column - reach) + 1, 0), min(int(column + reach) + 1, cover.shape[1])):
                inside = min(reach - np.sqrt((y - row) ** 2 + (x - column) ** 2), 1.0)
                cover[y, x] = max(cover[y, x], inside * min(width, 1.0) * opacity)


def arc(
    row: float,
    column: float,
    angle: float,
    length: float,
    turn: float,
    wave: float,
    width: float,
    opacity: float,
) -> np.ndarray:
    """A brush stroke that turns by `turn` radians, sways by `wave`, and tapers at both ends."""
    # As floats, or each mix of types would be compiled anew.
    return _arc(*map(float, (row, column, angle, length, turn, wave, width, opacity)))


@kernel
def _arc(
    row: float, column: float, angle: float, length: float,
    turn: float, wave: float, width: float, opacity: float,
) -> np.ndarray:  # fmt: skip
    step = max(STEP, width / 6)
    dabs = np.empty((int(length / step) + 2, 4), np.float32)
    for i in range(len(dabs)):
        t = (i + 0.5) / len(dabs)
        heading = angle + turn * t + wave * np.sin(9 * t)
        row, column = row + step * np.sin(heading), column + step * np.cos(heading)
        swell = np.sin(np.pi * t**0.7)
        dabs[i, 0], dabs[i, 1] = row, column  # one by one: a whole row at once takes seconds to compile
        dabs[i, 2], dabs[i, 3] = width * (0.25 + 0.75 * swell**0.6), opacity * min(0.3 + 1.5 * swell, 1.0)
    return dabs


def curve(corners: np.ndarray, rounding: int = 3) -> np.ndarray:
    """(n, 2) points along a polygon whose corners are cut `rounding` times (Chaikin)."""
    points = np.asarray(corners, float)
    for _ in range(rounding):
        cuts = np.stack([0.75 * points[:-1] + 0.25 * points[1:], 0.25 * points[:-1] + 0.75 * points[1:]], 1)
        points = np.concatenate([points[:1], cuts.reshape(-1, 2), points[-1:]])
    run = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    at = np.linspace(0, run[-1], int(run[-1] / STEP) + 2)
    return np.stack([np.interp(at, run, points[:, 0]), np.interp(at, run, points[:, 1])], 1)


def stroke(points: np.ndarray, width: float | np.ndarray, opacity: float | np.ndarray = 1.0) -> np.ndarray:
    dabs = np.empty((len(points), 4), np.float32)
    dabs[:, :2], dabs[:, 2], dabs[:, 3] = points, width, opacity
    return dabs
