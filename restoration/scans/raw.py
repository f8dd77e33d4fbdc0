"""Headerless files of rows: the working copy of a scan or a mask."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from restoration.paths import crc32
from restoration.scans.raster import Block, Raster, file_state, reading
from restoration.windows import Window


@dataclass(frozen=True)
class RawRaster(Raster):
    @property
    def layout(self) -> str:
        return "uncompressed working copy"

    def read(self, window: Window) -> np.ndarray:
        result = np.empty((*window.shape, self.channels), self.dtype)
        with reading(self.path):
            read_rows(self.path, self._offsets(window), result)
        return result

    def write(self, window: Window, samples: np.ndarray) -> None:
        """Threads may write different windows at once. The file must exist."""
        samples = np.ascontiguousarray(samples, self.dtype)
        with self.path.open("r+b") as file:
            for offset, row in zip(self._offsets(window), samples, strict=True):
                file.seek(offset)
                file.write(row.data)

    def _offsets(self, window: Window) -> range:
        stride = self.shape[1] * self.pixel_bytes
        start = window.left * self.pixel_bytes
        return range(window.top * stride + start, window.bottom * stride + start, stride)


def read_rows(path: Path, offsets: Iterable[int], rows: np.ndarray) -> None:
    """Fill each of `rows` from its offset. A memory map would add every page read to our memory use."""
    with path.open("rb", buffering=0) as file:
        for offset, row in zip(offsets, rows, strict=True):
            file.seek(offset)
            if file.readinto(row.data) != row.nbytes:
                raise EOFError("it ends before its last pixel")


def working_copy(copy: RawRaster, blocks: Iterable[Block], source: Path, variant: str = "") -> RawRaster:
    """Write `blocks` to `copy.path`, unless an undamaged copy of this very source is there already."""
    stamp = repr((file_state(source), copy.shape, copy.channels, copy.dtype.str, variant)).encode()
    if (found := _stamp_of(copy)).startswith(stamp) and found == stamp + _checksum(copy):
        return copy
    copy.path.parent.mkdir(parents=True, exist_ok=True)
    copy.path.unlink(missing_ok=True)
    with copy.path.open("xb") as file:
        for window, samples in blocks:
            copy.write(window, samples)
        # The stamp is written last, so a copy that was cut short is never trusted.
        os.fsync(file.fileno())
        file.seek(copy.nbytes)
        file.write(stamp + _checksum(copy))
    return copy


def _checksum(copy: RawRaster) -> bytes:
    return crc32(copy.path, stop=copy.nbytes).to_bytes(4)


def _stamp_of(copy: RawRaster) -> bytes:
    if copy.path.is_symlink() or not copy.path.is_file():
        return b""
    with copy.path.open("rb") as file:
        file.seek(copy.nbytes)
        return file.read(4096)
