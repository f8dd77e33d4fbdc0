"""Stored pixels, whatever the container: the two ways of reading them, and the limits on size."""

import errno
import json
import re
import struct
import zlib
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from restoration.errors import InputError
from restoration.windows import Window

LONGEST_SIDE = 1_000_000  # px
MOST_PIXELS = 750 * 10**9  # the largest scan known, of the Night Watch, has 717 gigapixels
MOST_CHANNELS = 32
BLOCK_BYTES = 16 * 2**20  # of pixels that a pass over a whole file holds at a time
LARGEST_DECODE = 512 * 2**20  # bytes of a strip, tile or image that its codec can only decode whole
_LARGEST_CACHED = 128 * 2**20
_SYSTEM_FAULTS = (errno.EIO, errno.ENOSPC, errno.EDQUOT, errno.EMFILE, errno.ENOMEM, errno.ESTALE)
_DAMAGE_ERRORS = (EOFError, zlib.error, struct.error, json.JSONDecodeError)
_DAMAGE_MESSAGES = re.compile(
    "truncat|corrupt|checksum|bad_data|premature|during blosc decomp", re.IGNORECASE
)

Block = tuple[Window, np.ndarray]


@dataclass(frozen=True)
class Raster(ABC):
    """Holds no open file, so it can be sent to a worker. Arrays are (rows, columns, channels)."""

    path: Path
    shape: tuple[int, int]
    channels: int
    dtype: np.dtype

    def __post_init__(self) -> None:
        check_size(self.path, self.shape, self.channels)
        if self.dtype.kind not in "iuf":
            raise unusable_samples(self.path, self.dtype)

    @property
    def pixel_bytes(self) -> int:
        return self.channels * self.dtype.itemsize

    @property
    def nbytes(self) -> int:
        return self.shape[0] * self.shape[1] * self.pixel_bytes

    @property
    def needs_staging(self) -> bool:
        """Whether reading a window costs far more than the window's own pixels."""
        return False

    @property
    @abstractmethod
    def layout(self) -> str:
        """The container and its arrangement, in words."""

    @abstractmethod
    def read(self, window: Window) -> np.ndarray:
        """A new array of the window, which lies inside the raster."""

    def checksum(self, window: Window) -> int:
        """A CRC-32 that changes with the window's pixels, and may change with those nearby.

        Where the layout allows, it is that of the stored bytes, and nothing is decoded.
        """
        return zlib.crc32(np.ascontiguousarray(self.read(window)).data)

    def blocks(self) -> Iterator[Block]:
        """Every pixel once, in pieces of bounded size, in the order that is cheapest to decode."""
        return ((window, self.read(window)) for window in self.block_windows())

    def block_windows(self, unit: tuple[int, int] | None = None) -> Iterator[Window]:
        """Windows of about BLOCK_BYTES, made of whole units: tiles, strips or, by default, rows."""
        rows, columns = unit or (1, self.shape[1])
        units = max(BLOCK_BYTES // (rows * columns * self.pixel_bytes), 1)
        across = min(units, -(-self.shape[1] // columns))
        rows, columns = rows * (units // across), columns * across
        whole = Window.whole(self.shape)
        for top in range(0, self.shape[0], rows):
            for left in range(0, self.shape[1], columns):
                yield Window(top, left, top + rows, left + columns).clipped(whole)


@dataclass(frozen=True)
class SequentialRaster(Raster):
    """A raster that can only be decoded from the top."""

    @property
    def needs_staging(self) -> bool:
        return self.nbytes > BLOCK_BYTES

    @abstractmethod
    def blocks(self) -> Iterator[Block]:
        """From top to bottom: bands of whole rows, or tiles row by row."""

    def read(self, window: Window) -> np.ndarray:
        if self.nbytes <= _LARGEST_CACHED:
            with reading(self.path):
                return _decoded(self, file_state(self.path))[window.slices].copy()
        return self.gather(window)

    def gather(self, window: Window) -> np.ndarray:
        result, missing = np.empty((*window.shape, self.channels), self.dtype), window.area
        for band, samples in self.blocks():
            paste(result, window, samples, band)
            missing -= band.clipped(window).area
            if not missing:
                break
        return result


@lru_cache(maxsize=3)  # a scan, its mask and its protected area
def _decoded(raster: SequentialRaster, state: tuple[int, ...]) -> np.ndarray:
    return raster.gather(Window.whole(raster.shape))


def paste(target: np.ndarray, target_window: Window, source: np.ndarray, source_window: Window) -> None:
    """Copy the overlap of two windows from `source` into `target`. Each array covers its window."""
    common = source_window.clipped(target_window)
    if common.area:
        target[common.within(target_window)] = source[common.within(source_window)]


def file_state(path: Path) -> tuple[int, ...]:
    """A file's size and times, as a cache key that changes when the file does."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def check_size(path: Path, shape: tuple[int, int], channels: int) -> None:
    """Raise InputError if an image of `shape` (rows, columns) is empty or beyond the limits."""
    rows, columns = shape
    if min(rows, columns, channels) < 1:
        raise InputError(f"{path} holds an image with no pixels; export it again.")
    if max(shape) > LONGEST_SIDE or rows * columns > MOST_PIXELS or channels > MOST_CHANNELS:
        raise InputError(
            f"{path} claims {columns:,} x {rows:,} pixels with {channels} channels, beyond the limit of "
            f"{LONGEST_SIDE:,} px a side, {MOST_PIXELS // 10**9} gigapixels and {MOST_CHANNELS} channels; "
            "if the header is right, split the scan."
        )


def check_decode_size(path: Path, nbytes: int, piece: str) -> None:
    if nbytes > LARGEST_DECODE:
        raise InputError(
            f"{path} is stored as {piece} that takes {nbytes / 2**20:,.0f} MB to decode, above the limit of "
            f"{LARGEST_DECODE // 2**20} MB; save it as a tiled TIFF."
        )


def damaged(path: Path, cause: object) -> InputError:
    """The error for a file that contradicts its own header. Use `unsupported` for a valid one."""
    return InputError(f"{path} is truncated or damaged ({_brief(cause)}); copy or export it again.")


def unsupported(path: Path, what: str) -> InputError:
    return InputError(f"{path} has {what}, which this program cannot read; export it as a plain TIFF.")


def unusable_samples(path: Path, dtype: np.dtype) -> InputError:
    return InputError(f"{path} holds samples of type {dtype}; save it with 8 or 16 bits, or as floats.")


def _brief(cause: object) -> str:
    return " ".join(str(cause).split())[:160].rstrip(".")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a decoder's error, which may be of any type, into an InputError that names the file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"{path} does not exist; check the path.") from error
    except PermissionError as error:
        raise InputError(f"{path} may not be read; check its permissions.") from error
    except Exception as error:
        if isinstance(error, OSError) and error.errno in _SYSTEM_FAULTS:
            raise
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):  # EINVAL: a bad offset
            raise InputError(
                f"{path} cannot be read ({error.strerror}); check the path and its drive."
            ) from error
        if isinstance(error, _DAMAGE_ERRORS) or _DAMAGE_MESSAGES.search(str(error)):
            raise damaged(path, error) from error
        raise InputError(
            f"{path} cannot be decoded ({_brief(error)}); if other programs open it, export it from one as "
            "a plain TIFF, and otherwise it is damaged."
        ) from error
