"""The halvings of a scan on disk, so that the fit can read any level by windows."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from restoration.alignment.levels import SMALLEST_LEVEL, extent
from restoration.paths import replacing
from restoration.pyramids import halve, top_level
from restoration.scans import Scan
from restoration.scans.companion import matched_picture
from restoration.scans.raster import paste
from restoration.tasks import MapTasks
from restoration.windows import Window

_BLOCK = 2048  # px a side that a task reads
_AT_ONCE = 3  # halvings that it writes, to one file


@dataclass(frozen=True)
class DiskLevels:
    """An `alignment.levels.Levels`. The files take a byte for each pixel of a colour scan."""

    scan: Scan  # quick to read by windows
    folder: Path

    @property
    def shape(self) -> tuple[int, int]:
        return self.scan.shape

    def build(self, map_tasks: MapTasks) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        for base in range(0, top_level(self.shape, SMALLEST_LEVEL), _AT_ONCE):
            list(map_tasks(_halve_block, [(self, base, block) for block in extent(self, base).tiles(_BLOCK)]))

    def read(self, level: int, window: Window) -> np.ndarray:
        if not window.area:
            return np.empty((*window.shape, self.read(0, Window(0, 0, 1, 1)).shape[2]), np.uint8)
        if not level:
            return matched_picture(self.scan, self.scan.read(window))
        base = (level - 1) // _AT_ONCE * _AT_ONCE
        side, pixels = _BLOCK >> (level - base), None
        for part in window.aligned(side).tiles(side):
            with np.load(self.path(base, part.top // side, part.left // side)) as halvings:
                stored = halvings[str(level)]
            pixels = np.empty((*window.shape, stored.shape[2]), np.uint8) if pixels is None else pixels
            paste(pixels, window, stored, part.clipped(extent(self, level)))
        assert pixels is not None
        return pixels

    def path(self, base: int, row: int, column: int) -> Path:
        return self.folder / f"{base}_{row}_{column}.npz"


def _halve_block(task: tuple[DiskLevels, int, Window]) -> None:
    levels, base, block = task
    pixels, halvings = levels.read(base, block), {}
    for level in range(base + 1, base + _AT_ONCE + 1):
        halvings[str(level)] = pixels = halve(pixels)
    with replacing(levels.path(base, block.top // _BLOCK, block.left // _BLOCK), contested=True) as file:
        np.savez(file, allow_pickle=False, **halvings)
