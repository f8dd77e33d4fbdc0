"""Writing tiled, lossless TIFF: deflate with a predictor, and pyramid levels as reduced pages."""

import os
import zlib
from functools import cache, lru_cache
from io import BytesIO
from itertools import repeat
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import imagecodecs
import numpy as np
from isal import isal_zlib
from tifffile import DATATYPE, FILETYPE, PHOTOMETRIC, PREDICTOR, TiffFile, TiffPage, TiffWriter

from restoration.paths import crc32
from restoration.scans.embedded import directories
from restoration.scans.metadata import SOFTWARE, TEXT_TAGS, WINDOWS_TAGS, Tag
from restoration.scans.raster import file_state
from restoration.scans.readers.tiff_pages import with_compact_index
from restoration.scans.readers.tiff_rasters import Segments
from restoration.scans.writers.draft import Draft
from restoration.windows import Window

TILE = 256
_DEFLATE_LEVEL = 2  # of ISA-L: three times as fast as libdeflate at its fastest, for 1 to 5 % more bytes
_LARGEST_CLASSIC = 2**32 - 2**26  # bytes; beyond this, BigTIFF
_INDEX = (Tag.TILE_OFFSETS, Tag.TILE_BYTE_COUNTS)
_PHOTOMETRIC = {
    "min-is-white": PHOTOMETRIC.MINISWHITE,
    "grey": PHOTOMETRIC.MINISBLACK,
    "bands": PHOTOMETRIC.MINISBLACK,
    "RGB": PHOTOMETRIC.RGB,
    "CMYK": PHOTOMETRIC.SEPARATED,
    "CIELab": PHOTOMETRIC.CIELAB,
    "ICCLab": PHOTOMETRIC.ICCLAB,
}
_TAG_TYPES: dict[int, DATATYPE] = {
    **dict.fromkeys(TEXT_TAGS, DATATYPE.ASCII),
    **dict.fromkeys((Tag.XMP, Tag.PHOTOSHOP, *WINDOWS_TAGS), DATATYPE.BYTE),
}
_EXIF_PLACEHOLDER = Tag.EXIF - 1  # tifffile refuses to write the pointer, so this tag is renamed afterwards


class TiffDraft(Draft):
    """Its directories come first. Tiles follow in any order, as a TiffJoiner appends them."""

    def levels_at_once(self, block: int) -> int:
        return (block // TILE).bit_length()

    def begin(self) -> None:
        big = self._largest_size() > _LARGEST_CLASSIC
        with TiffWriter(self.path, bigtiff=big, ome=False, shaped=False) as writer:
            for level in self.levels:
                shape = self.extent(level).shape
                writer.write(
                    repeat(b""),
                    shape=shape if self.channels == 1 else (*shape, self.channels),
                    dtype=self.dtype,
                    tile=(TILE, TILE),
                    compression="adobe_deflate",
                    predictor=PREDICTOR.FLOATINGPOINT if self.dtype.kind == "f" else PREDICTOR.HORIZONTAL,
                    subfiletype=FILETYPE.REDUCEDIMAGE if level else FILETYPE.UNDEFINED,
                    **_description(self, level),
                )
        if Tag.EXIF in self.like.tags:
            _append_exif(self.path, self.like.tags[Tag.EXIF])

    def store(self, level: int, window: Window, samples: np.ndarray, scratch: Path) -> list[bytes]:
        return [_encode(samples[tile.within(window)]) for tile in window.tiles(TILE)]

    def reuse(self, earlier: Path | None, level: int, window: Window, scratch: Path) -> list[bytes]:
        if earlier is None:
            return [_blank(TILE**2 * self.channels * self.dtype.itemsize)[1] for _ in window.tiles(TILE)]
        page, across = _pages(earlier, file_state(earlier))[level], -(-self.extent(level).right // TILE)
        tiles = []
        with earlier.open("rb", buffering=0) as file:
            for tile in window.tiles(TILE):
                index = tile.top // TILE * across + tile.left // TILE
                file.seek(page.dataoffsets[index])
                tiles.append(file.read(page.databytecounts[index]))
        return tiles

    def read(self, earlier: Path, level: int, window: Window) -> np.ndarray:
        address = _pages(earlier, file_state(earlier))[level].offset
        shape = self.extent(level).shape
        return Segments(earlier, shape, self.channels, self.dtype, (address,)).read(window)

    def _largest_size(self) -> int:
        """Bytes of the whole pyramid if nothing compresses, as with noise."""
        area = sum(self.extent(level).aligned(TILE).area for level in self.levels)
        return area * self.channels * self.dtype.itemsize


class TiffState(NamedTuple):
    """How much of a draft is on the disk, with checksums by which a resume tells that it is still whole."""

    start: int  # byte at which the tiles begin, after the directories
    size: int  # bytes
    directories_crc: int
    tiles_crc: int

    @classmethod
    def of_new(cls, path: Path) -> "TiffState":
        _clear_index(path, 0)  # tifffile gives a page of one tile an offset even while it is empty
        return cls(path.stat().st_size, path.stat().st_size, crc32(path), 0)


class TiffJoiner:
    """Appends compressed tiles to a draft and enters them in its index, which is never held in memory."""

    def __init__(self, draft: TiffDraft, file: BinaryIO, state: TiffState) -> None:
        """`file` is the draft's, open for update, and in that `state`."""
        self._draft, self._file, self._indices = draft, file, _indices(draft.path)
        self._start, self.size, _, self._crc = state

    def append(self, level: int, window: Window, sizes: list[int], tiles: bytes | memoryview) -> None:
        """`tiles` are those of `window`, row by row, and have these `sizes`."""
        self._file.seek(self.size)
        self._file.write(tiles)
        self._crc = imagecodecs.deflate_crc32(tiles, self._crc)  # type: ignore[arg-type]
        offsets = self.size + np.cumsum([0, *sizes[:-1]], dtype=np.int64)
        self.size += len(tiles)
        across = -(-self._draft.extent(level).right // TILE)
        rows = range(window.top // TILE, -(-window.bottom // TILE))
        for (start, dtype, _), values in zip(self._indices[level], (offsets, sizes), strict=True):
            for row, entries in zip(rows, np.array(values, dtype).reshape(len(rows), -1), strict=True):
                self._file.seek(start + (row * across + window.left // TILE) * dtype.itemsize)
                self._file.write(entries.tobytes())

    def sync(self) -> TiffState:
        self._file.flush()
        os.fsync(self._file.fileno())
        return TiffState(self._start, self.size, crc32(self._draft.path, 0, self._start), self._crc)


def roll_back(path: Path, state: TiffState) -> bool:
    """Drop the tiles that were appended to a draft after that `state`. False if the rest is damaged."""
    if path.stat().st_size < state.size or crc32(path, state.start, state.size) != state.tiles_crc:
        return False
    try:
        _clear_index(path, state.size)
    except OSError:
        raise
    except Exception:  # tifffile raises all kinds on a damaged directory
        return False
    os.truncate(path, state.size)
    return crc32(path, 0, state.start) == state.directories_crc


def _clear_index(path: Path, first: int) -> None:
    """Zero the entries of the tiles that lie at or beyond the byte `first`."""
    with path.open("r+b") as file:
        for index in _indices(path):
            offsets, sizes = (np.fromfile(path, dtype, count, offset=start) for start, dtype, count in index)
            # The sizes go first: after a kill in between, the offsets still tell which entries to clear.
            for (start, dtype, _), entries in zip(index[::-1], (sizes, offsets), strict=True):
                file.seek(start)
                file.write((entries * (offsets < first)).astype(dtype).tobytes())


def _indices(path: Path) -> list[list[tuple[int, np.dtype, int]]]:
    """For each level, where its tiles' offsets and their sizes are listed: first byte, type and number."""
    with TiffFile(path) as tiff:
        return [
            [(tag.valueoffset, np.dtype(tiff.byteorder + tag.dataformat[-1]), tag.count) for tag in tags]
            for tags in ([page.aspage().tags[code] for code in _INDEX] for page in tiff.pages)
        ]


@lru_cache(maxsize=8)
def _pages(path: Path, state: tuple[int, ...]) -> list[TiffPage]:
    with TiffFile(path) as tiff:
        return [with_compact_index(page.aspage()) for page in tiff.pages]


@cache
def _blank(size: int) -> tuple[bytes, bytes]:
    """A tile of so many zero bytes, and the same compressed."""
    return bytes(size), zlib.compress(bytes(size))


def _encode(samples: np.ndarray) -> bytes:
    rows, columns, channels = samples.shape
    if (rows, columns) != (TILE, TILE):
        samples = np.pad(samples, ((0, TILE - rows), (0, TILE - columns), (0, 0)))
    data = samples.tobytes()
    zeros, blank = _blank(len(data))
    if data == zeros:
        return blank
    tile = np.frombuffer(data, samples.dtype).reshape(TILE, TILE, channels)
    if samples.dtype.kind == "f":
        predicted = imagecodecs.floatpred_encode(tile, axis=-2)
    else:  # five times as fast as imagecodecs
        predicted = tile.copy()
        np.subtract(tile[:, 1:], tile[:, :-1], out=predicted[:, 1:])
    return isal_zlib.compress(predicted.tobytes(), _DEFLATE_LEVEL)


def _append_exif(path: Path, block: bytes) -> None:
    """Write the Exif directory after the pages' own, and point the first page to it."""
    source = directories.TiffStructure.of(BytesIO(block))
    entries = {code: entry for code, entry in source.directory(source.first).items() if entry}
    with TiffFile(path) as tiff:
        tag, is_big = tiff.pages.first.tags[_EXIF_PLACEHOLDER], tiff.is_bigtiff
    with path.open("r+b") as file:
        file.write(bytes(file.seek(0, os.SEEK_END) % 2))
        offset = file.tell()
        file.write(directories.packed(entries, offset, is_big=is_big))
        file.seek(tag.offset)
        file.write(Tag.EXIF.to_bytes(2, "little"))
        file.seek(tag.valueoffset)
        file.write(offset.to_bytes(4, "little"))


def _description(draft: Draft, level: int) -> dict[str, Any]:
    like, encoding = draft.like, draft.encoding
    tags: list[tuple[Any, ...]] = [(Tag.ORIENTATION, "H", 1, like.orientation, False)]
    if draft.dtype == np.uint16 and encoding.high < 65535:
        tags.append(
            (Tag.MAX_SAMPLE_VALUE, "H", draft.channels, (int(encoding.high),) * draft.channels, False)
        )
    for code, value in like.tags.items() if level == 0 else ():
        if code == Tag.EXIF:
            tags.append((_EXIF_PLACEHOLDER, DATATYPE.LONG, 1, 0, False))
        elif code != Tag.DESCRIPTION:
            tags.append((code, _TAG_TYPES.get(code, DATATYPE.UNDEFINED), len(value), value, False))
    unnamed = draft.channels - 1 - len(encoding.extras) if encoding.space == "bands" else 0
    return {
        "photometric": _PHOTOMETRIC[encoding.space],
        "planarconfig": "contig" if draft.channels > 1 else None,
        "extrasamples": (0,) * unnamed + encoding.extras,
        "iccprofile": like.icc,
        "resolution": like.resolution.reduced(2**level) if like.resolution else None,
        "resolutionunit": like.resolution.unit if like.resolution else None,
        "description": like.tags.get(Tag.DESCRIPTION) if level == 0 else None,
        "software": SOFTWARE,
        "metadata": None,
        "extratags": tags,
    }
