"""Builds an image pyramid block by block, so that no task holds more than one block.

Level 0 is full size, and each further level is half the one before. A task takes one block through
`levels_at_once` levels, and leaves the next halving on disk as a *remainder*. Remainders are gathered into
the blocks of the next round. The export and the report's viewer both work this way.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import imagecodecs
import numpy as np

from restoration.paths import replacing
from restoration.windows import Window

Planes = dict[str, np.ndarray]  # by name, each (rows, columns, ...); one that is left out counts as zeros


def top_level(shape: tuple[int, ...], smallest: int) -> int:
    """The first level at which an image of `shape` is at most `smallest` px a side."""
    return ((max(shape) - 1) // smallest).bit_length()


def halve(samples: np.ndarray) -> np.ndarray:
    """Means of 2 x 2 pixels of (rows, columns[, channels]); an odd last row or column stands for itself."""
    import cv2

    rows, columns, *channels = samples.shape
    if rows % 2 or columns % 2:
        samples = np.pad(samples, ((0, rows % 2), (0, columns % 2), (0, 0))[: samples.ndim], mode="edge")
    rows, columns = samples.shape[0] // 2, samples.shape[1] // 2
    if sum(channels) <= 4 and samples.dtype in (np.uint8, np.uint16, np.float32):
        means = cv2.resize(samples, (columns, rows), interpolation=cv2.INTER_AREA)
        return means.reshape(rows, columns, *channels)
    means = samples.reshape(rows, 2, columns, 2, *channels).mean(axis=(1, 3), dtype=np.float64)
    return (means if samples.dtype.kind == "f" else means.round()).astype(samples.dtype)


def packed(array: np.ndarray) -> bytes:
    """An array of numbers as a line of JSON and its compressed bytes. An .npy header is slow to parse."""
    heading = json.dumps([np.lib.format.dtype_to_descr(array.dtype), array.shape])
    if array.dtype.hasobject:
        raise TypeError("An array of objects cannot be stored.")
    return heading.encode() + b"\n" + imagecodecs.zstd_encode(array.tobytes(), level=1)


def unpacked(data: bytes) -> np.ndarray:
    """The inverse of `packed`."""
    heading, _, compressed = data.partition(b"\n")
    dtype, shape = json.loads(heading)
    values = bytearray(imagecodecs.zstd_decode(compressed))
    return np.frombuffer(values, np.lib.format.descr_to_dtype(dtype)).reshape(shape)


def read_remainder(path: Path) -> Planes:
    with np.load(path) as remainder:
        return {name: unpacked(data.tobytes()) for name, data in remainder.items()}


@dataclass(frozen=True)
class PyramidBuilder:
    scratch: Path  # the folder of the remainders
    name: str  # starts their file names
    shape: tuple[int, int]  # of level 0
    top: int  # the last level
    side: int  # px, of a block
    levels_at_once: int

    @property
    def rounds(self) -> range:
        """The level at which each round of tasks starts."""
        return range(0, self.top + 1, self.levels_at_once)

    def blocks(self, level: int) -> Iterator[Window]:
        return Window.whole(self.shape).reduced(level).tiles(self.side)

    def levels(
        self, level: int, block: Window, planes: Planes, halved: Callable[[Planes], Planes]
    ) -> Iterator[tuple[int, Window, Planes]]:
        """The block at each level of its round. Its remainder is written once all have been taken."""
        for _ in range(self.levels_at_once):
            yield level, block, planes
            if level == self.top:
                return
            level, block, planes = level + 1, block.reduced(1), halved(planes)
        members = {name: np.frombuffer(packed(plane), np.uint8) for name, plane in planes.items()}
        with replacing(self._path(level, block), contested=True) as file:
            np.savez(file, allow_pickle=False, **members)

    def gather(self, level: int, block: Window) -> Planes:
        """The planes of a block of a later round, from the remainders of the round before."""
        planes: Planes = {}
        for window, path in self.remainders(level, block).items():
            for name, part in read_remainder(path).items():
                if name not in planes:
                    planes[name] = np.zeros(block.shape + part.shape[2:], part.dtype)
                planes[name][window.within(block)] = part
        return planes

    def remainders(self, level: int, block: Window) -> dict[Window, Path]:
        """The files that a block is gathered from; none at level 0."""
        parts = block.tiles(self.side >> self.levels_at_once) if level else ()
        return {part: self._path(level, part) for part in parts}

    def _path(self, level: int, window: Window) -> Path:
        return self.scratch / f"{self.name}-{level}_{window.top}_{window.left}.npz"
