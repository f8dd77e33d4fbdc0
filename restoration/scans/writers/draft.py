"""An image that is being written, whatever its format, and the levels of its pyramid."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from restoration.pyramids import halve, top_level
from restoration.scans.colour.encoding import Encoding
from restoration.scans.scan import Scan
from restoration.windows import Window

Read = Callable[[Window], np.ndarray]

LARGEST_BLOCK = 2048  # px a side that one task writes; a Zarr's shards are as large
_SMALLEST_LEVEL = 256  # px


@dataclass(frozen=True)
class Draft(ABC):
    """Level 0 is full size, and each further level is half the one before. It can be sent to a worker."""

    path: Path
    like: Scan  # gives the metadata
    shape: tuple[int, int]
    channels: int
    dtype: np.dtype
    encoding: Encoding
    has_pyramid: bool

    @property
    def levels(self) -> range:
        halvings = top_level(self.shape, _SMALLEST_LEVEL) if self.has_pyramid else 0
        return range(halvings + 1)

    def extent(self, level: int) -> Window:
        return Window.whole(self.shape).reduced(level)

    def halved(self, samples: np.ndarray) -> np.ndarray:
        """The next level of (rows, columns, channels) samples. No-data pixels stay out of the means."""
        samples, missing = self.encoding.continuous(samples), self.encoding.no_data(samples)
        if missing is None:
            return self.encoding.continuous(halve(samples))
        weights = halve((~missing[..., None]).astype(np.float64))
        means = halve(np.where(missing[..., None], 0, samples).astype(np.float64)) / np.maximum(
            weights, 1 / 4
        )
        means = (means if samples.dtype.kind == "f" else means.round()).astype(samples.dtype)
        return self.encoding.continuous(np.where(weights > 0, means, samples[::2, ::2]))

    @abstractmethod
    def levels_at_once(self, block: int) -> int:
        """For how many levels a square of `block` px holds whole units of the format."""

    @abstractmethod
    def begin(self) -> None:
        """Write all but the pixels."""

    @abstractmethod
    def store(self, level: int, window: Window, samples: np.ndarray, scratch: Path) -> list[bytes]:
        """On a worker: compress a block. What it cannot write itself is returned, to be joined."""

    @abstractmethod
    def reuse(self, earlier: Path | None, level: int, window: Window, scratch: Path) -> list[bytes]:
        """As `store`, but takes the block as an `earlier` file of this layout has it; None is all zeros."""

    @abstractmethod
    def read(self, earlier: Path, level: int, window: Window) -> np.ndarray:
        """The (rows, columns, channels) samples that an `earlier` file of this layout has there."""
