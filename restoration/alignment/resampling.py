"""Reads a window of the scan out of the other image, through a warp."""

import math
from collections.abc import Callable
from itertools import product

import cv2
import numpy as np

from restoration.alignment.warp import Warp, inside
from restoration.pyramids import halve
from restoration.windows import Window

_SOURCE_SIDE = 2816  # px of the other image that are resampled at a time, whatever its scale
_MOST_LINES = 1400  # rows or columns at a time; their positions take 50 bytes a pixel
_MARGIN = 6  # px that the blur and the cubic kernel read
_SUBPIXELS = 64  # positions are rounded to these, so that no pixel depends on the window that holds it
_LEAST_BLUR = 0.25  # px; less changes nothing
_NATIVE = (np.uint8, np.uint16, np.float32)  # OpenCV's types
_MOST_CHANNELS = 4  # that OpenCV resamples at once


def resample(
    read: Callable[[Window], np.ndarray],
    shape: tuple[int, int],
    warp: Warp,
    scale: float,
    axes: tuple[np.ndarray, np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """The other image on pixels of the scan, by cubic interpolation. A finer image is averaged first.

    `read` gives the (rows, columns, channels) samples of a window of the other image, whose size is `shape`.
    `scale` is its pixels to one of the scan. `axes` are the scan's rows and columns, in rising order.
    Returns samples of the same type, and the bool (rows, columns) of the pixels that the other image covers;
    the rest is 0.
    """
    none, size = read(Window(0, 0, 0, 0)), (len(axes[0]), len(axes[1]))
    samples, covered = np.zeros((*size, none.shape[2]), none.dtype), np.zeros(size, bool)
    halvings = max(math.floor(math.log2(scale)), 0)
    blur = math.sqrt(max((scale / 2**halvings) ** 2 - 1, 0)) / 2
    reduced, whole = warp.between_levels(0, halvings), Window.whole(shape)
    for place in product(*(_parts(axis, _SOURCE_SIDE / scale) for axis in axes)):
        positions = reduced.positions(axes[0][place[0]], axes[1][place[1]])
        covered[place] = shown = inside(positions, tuple(side / 2**halvings for side in shape))
        if not shown.any():
            continue
        xs, ys = (positions[..., axis] if shown.all() else positions[..., axis][shown] for axis in range(2))
        needed = Window(int(ys.min()), int(xs.min()), int(ys.max()) + 1, int(xs.max()) + 1).grown(_MARGIN)
        needed = needed.clipped(whole.reduced(halvings))
        source = read(Window(*(side << halvings for side in needed)).clipped(whole))
        for _ in range(halvings):
            source = halve(source)
        maps = [
            (np.rint(positions[..., axis] * _SUBPIXELS) / _SUBPIXELS - start).astype(np.float32)
            for axis, start in enumerate((needed.left, needed.top))
        ]
        samples[place] = _interpolated(source, maps, blur)
        samples[place][~shown] = 0
    return samples, covered


def _parts(axis: np.ndarray, longest: float) -> list[slice]:
    """Even runs of the rows or columns, each of which spans about `longest` px at most."""
    if not len(axis):
        return []
    count = min(math.ceil(max((axis[-1] - axis[0] + 1) / longest, len(axis) / _MOST_LINES)), len(axis))
    return [slice(len(axis) * n // count, len(axis) * (n + 1) // count) for n in range(count)]


def _interpolated(source: np.ndarray, maps: list[np.ndarray], blur: float) -> np.ndarray:
    planes = []
    for first in range(0, source.shape[2], _MOST_CHANNELS):
        group = source[..., first : first + _MOST_CHANNELS]
        group = np.ascontiguousarray(group, group.dtype if group.dtype in _NATIVE else np.float32)
        if blur > _LEAST_BLUR:
            group = cv2.GaussianBlur(group, (7, 7), blur)
        planes.append(
            np.atleast_3d(cv2.remap(group, maps[0], maps[1], cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE))
        )
    values = planes[0] if len(planes) == 1 else np.concatenate(planes, axis=2)
    if values.dtype == source.dtype or source.dtype.kind == "f":
        return values
    return np.rint(values, dtype=np.float64).clip(np.iinfo(source.dtype).min, np.iinfo(source.dtype).max)
