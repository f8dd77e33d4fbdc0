"""A small scan that stands for a large one: windows from all over it, laid side by side."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from restoration.pipeline.tiles.subject import Read
from restoration.scans import Mask, Scan, write_image, write_map
from restoration.windows import Window

_PATCH = 384  # px


@dataclass(frozen=True)
class Patchwork:
    """`windows` of equal size, row by row."""

    windows: list[list[Window]]

    @classmethod
    def of(cls, area: Window, side: int) -> "Patchwork":
        """About `side` px square: the middles of a grid of cells, or all of an area that is no larger."""
        spans = []
        for start, length in zip(area[:2], area.shape, strict=True):
            count, size = (1, length) if length <= side else (max(side // _PATCH, 1), min(side, _PATCH))
            starts = (start + (2 * cell + 1) * length // (2 * count) - size // 2 for cell in range(count))
            spans.append([(first, first + size) for first in starts])
        return cls(
            [[Window(top, left, bottom, right) for left, right in spans[1]] for top, bottom in spans[0]]
        )

    def write(self, folder: Path, scan: Scan, masks: dict[str, Mask]) -> dict[str, Path]:
        """The paths of "scan" and of each mask."""
        folder.mkdir()
        paths = {what: folder / f"{what}.tif" for what in ("scan", *masks)}
        samples = self._gather(scan.read)
        shape = samples.shape[0], samples.shape[1]
        write_image(paths["scan"], partial(_cut, samples), scan, shape=shape)
        for what, mask in masks.items():
            marks = self._gather(mask.read) * np.uint8(255)
            if what == "protect":  # a sample must not be refused for marking nothing, or too much
                marks[0, 0] = 255
            else:
                marks.flat[np.flatnonzero(marks)[marks.size // 2 :]] = 0
            write_map(paths[what], partial(_cut, marks), scan, shape=shape)
        return paths

    def _gather(self, read: Read) -> np.ndarray:
        return np.vstack([np.hstack([read(window) for window in row]) for row in self.windows])


def _cut(array: np.ndarray, window: Window) -> np.ndarray:
    return array[window.slices]
