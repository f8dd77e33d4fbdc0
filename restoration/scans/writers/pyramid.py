"""Making the levels of a pyramid from one pass over the full-size pixels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from restoration.scans.colour.encoding import Encoding
from restoration.scans.raw import RawRaster
from restoration.scans.threads import in_order
from restoration.windows import Window

Read = Callable[[Window], np.ndarray]
Result = TypeVar("Result")

_SMALLEST_LEVEL = 256  # px


@dataclass(frozen=True)
class Level:
    """An image to be written, and the way to get its pixels."""

    read: Read
    shape: tuple[int, int]
    channels: int
    dtype: np.dtype
    encoding: Encoding
    threads: int | None = None
    on_block: Callable[[int], None] | None = None  # is told the pixels of each block that is done
    half: RawRaster | None = None  # takes the next level while this one is written

    def map(self, function: Callable[[Window, np.ndarray], Result], block: int) -> Iterator[Result]:
        """`function` of each square block, row by row, computed on threads. `block` must be even."""

        def work(window: Window) -> tuple[int, Result]:
            samples = self.read(window).reshape(*window.shape, self.channels).astype(self.dtype, copy=False)
            if self.half:
                halved = Window(*(side // 2 for side in window.aligned(2)))
                self.half.write(halved, self.encoding.continuous(_halve(self.encoding.continuous(samples))))
            return window.area, function(window, samples)

        for area, result in in_order(work, Window.whole(self.shape).tiles(block), self.threads):
            if self.on_block:
                self.on_block(area)
            yield result


def levels(level: Level, scratch: Path) -> Iterator[Level]:
    """The image and its halvings. Each must have been mapped in full before the next is asked for."""
    previous = None
    while max(level.shape) > _SMALLEST_LEVEL:
        shape = -(-level.shape[0] // 2), -(-level.shape[1] // 2)
        half = RawRaster(scratch / f"{shape[0]}x{shape[1]}.raw", shape, level.channels, level.dtype)
        half.path.touch(exist_ok=False)
        yield replace(level, half=half)
        if previous:
            previous.path.unlink()
        level, previous = replace(level, read=half.read, shape=shape, on_block=None), half
    yield level


def _halve(samples: np.ndarray) -> np.ndarray:
    """Means of 2 x 2 pixels; an odd last row or column stands for itself."""
    import cv2

    rows, columns, channels = samples.shape
    if rows % 2 or columns % 2:
        samples = np.pad(samples, ((0, rows % 2), (0, columns % 2), (0, 0)), mode="edge")
    size = samples.shape[1] // 2, samples.shape[0] // 2
    if channels <= 4 and samples.dtype in (np.uint8, np.uint16, np.float32):
        return np.atleast_3d(cv2.resize(samples, size, interpolation=cv2.INTER_AREA))
    means = samples.reshape(size[1], 2, size[0], 2, channels).mean(axis=(1, 3), dtype=np.float64)
    return (means if samples.dtype.kind == "f" else means.round()).astype(samples.dtype)
