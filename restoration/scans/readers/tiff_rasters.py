"""The three ways to read a TIFF in bounded memory, and the choice between them by layout."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from tifffile import COMPRESSION, FILLORDER, PREDICTOR, TIFF, TiffPage

from restoration.errors import InputError
from restoration.scans import raster
from restoration.scans.raster import Block, Raster, SequentialRaster, damaged, paste, reading
from restoration.scans.raw import read_rows
from restoration.scans.readers import tiff_pages
from restoration.scans.readers.rows import BEST_DEFLATE_RATIO
from restoration.scans.readers.tiff_pages import load_pages, row_bytes, segment_shape, stored_dtype
from restoration.scans.threads import in_order
from restoration.windows import Window

# No data can shrink further than this, so a header that claims more is wrong.
_BEST_RATIOS: dict[int, int] = {
    COMPRESSION.NONE: 1,
    COMPRESSION.LZW: 4096,
    COMPRESSION.ADOBE_DEFLATE: BEST_DEFLATE_RATIO,
    COMPRESSION.DEFLATE: BEST_DEFLATE_RATIO,
    COMPRESSION.PACKBITS: 64,
}
_LONGEST_QUICK_SEGMENT = 1024  # px a side; a window of longer strips or tiles decodes far more than itself
_BLANK_RATIO = 100  # a segment that has shrunk further is looked at, in case it is all zeros


@dataclass(frozen=True)
class _TiffRaster(Raster):
    addresses: tuple[int, ...]  # of the pages: one, or one for each channel

    @property
    def pages(self) -> tuple[TiffPage, ...]:
        return load_pages(self.path, self.addresses)

    @property
    def planes(self) -> list[tuple[TiffPage, int]]:
        """Samples that are stored together: all channels, or one."""
        return [(page, plane) for page in self.pages for plane in range(page.shaped[0])]

    @property
    def layout(self) -> str:
        page = self.pages[0]
        rows, columns = segment_shape(page)
        strips = "one strip" if rows == self.shape[0] else f"strips of {rows} rows"
        words = [
            "BigTIFF" if page.parent.is_bigtiff else "TIFF",
            f"tiles of {columns} x {rows}" if page.is_tiled else strips,
            "uncompressed" if page.compression == 1 else COMPRESSION(page.compression).name.split("_")[-1],
        ]
        return ", ".join([*words, "planar"] if len(self.planes) > 1 else words)

    def _joined(self, planes: list[np.ndarray]) -> np.ndarray:
        return planes[0] if len(planes) == 1 else np.concatenate(planes, axis=2)


class Segments(_TiffRaster):
    """Tiles, or compressed strips of moderate size: each one that the window touches is decoded."""

    @property
    def needs_staging(self) -> bool:
        rows, columns = segment_shape(self.pages[0])
        return self.nbytes > raster.BLOCK_BYTES and max(rows, columns) > _LONGEST_QUICK_SEGMENT

    def blocks(self) -> Iterator[Block]:
        rows, columns = segment_shape(self.pages[0])
        threads = 1 if rows * columns * self.pixel_bytes > raster.BLOCK_BYTES else None
        return in_order(
            lambda window: (window, self.read(window)), self.block_windows((rows, columns)), threads
        )

    def read(self, window: Window) -> np.ndarray:
        with reading(self.path):
            return self._joined([self._read_plane(page, plane, window) for page, plane in self.planes])

    def checksum(self, window: Window) -> int:
        """0 for blank tiles, so that a map which marks nothing here is like no map."""
        value = 0
        with reading(self.path):
            for page, plane in self.planes:
                for index, _, data in self._stored(page, plane, window):
                    value = zlib.crc32(data, zlib.crc32(index.to_bytes(8), value))
        return value

    def _read_plane(self, page: TiffPage, plane: int, window: Window) -> np.ndarray:
        result = np.zeros((*window.shape, page.shaped[-1]), self.dtype)
        for index, place, data in self._stored(page, plane, window):
            paste(result, window, self._decoded(page, index, place, data), place)
        return result

    def _stored(self, page: TiffPage, plane: int, window: Window) -> Iterator[tuple[int, Window, bytes]]:
        """The number, place and bytes of each segment that the window touches, unless it is blank."""
        rows, columns = segment_shape(page)
        down, across = -(-self.shape[0] // rows), -(-self.shape[1] // columns)
        is_blank = {b"": True}  # a sparse file leaves out empty tiles
        with self.path.open("rb", buffering=0) as file:
            for row, column in product(
                range(window.top // rows, -(-window.bottom // rows)),
                range(window.left // columns, -(-window.right // columns)),
            ):
                index = (plane * down + row) * across + column
                place = Window(0, 0, rows, columns).moved(row * rows, column * columns)
                file.seek(page.dataoffsets[index] if page.databytecounts[index] else 0)
                data = file.read(page.databytecounts[index])
                if page.databytecounts[index] and not data:
                    raise EOFError("it ends before its last pixel")
                if len(data) * _BLANK_RATIO < rows * row_bytes(page) or not data:
                    if data not in is_blank:
                        pixels = self._decoded(page, index, place, data).tobytes()
                        is_blank[data] = pixels == bytes(len(pixels))
                    if is_blank[data]:
                        continue
                yield index, place, data

    def _decoded(self, page: TiffPage, index: int, place: Window, data: bytes) -> np.ndarray:
        return tiff_pages.decode_segment(page, index, data, min(place.bottom, self.shape[0]) - place.top)


class _Uncompressed(_TiffRaster):
    """Uncompressed strips of any size: only the window's part of each row is read."""

    def read(self, window: Window) -> np.ndarray:
        with reading(self.path):
            return self._joined([self._read_plane(page, plane, window) for page, plane in self.planes])

    def _read_plane(self, page: TiffPage, plane: int, window: Window) -> np.ndarray:
        height, stride, samples = segment_shape(page)[0], row_bytes(page), page.shaped[-1]
        first, start = plane * -(-self.shape[0] // height), window.left * samples * self.dtype.itemsize
        offsets = (
            page.dataoffsets[first + row // height] + row % height * stride + start
            for row in range(window.top, window.bottom)
        )
        result = np.empty((*window.shape, samples), stored_dtype(page))
        read_rows(self.path, offsets, result.view(np.uint8))
        return result.astype(self.dtype, copy=False)


class _LongStrips(_TiffRaster, SequentialRaster):
    """Strips too large to decode whole, as Photoshop saves them."""

    def blocks(self) -> Iterator[Block]:
        at_a_time, top = next(self.block_windows()).bottom, 0
        with reading(self.path):
            streams = [tiff_pages.stream_plane(self.path, *plane, at_a_time) for plane in self.planes]
            for planes in zip(*streams, strict=True):
                yield Window(top, 0, top + len(planes[0]), self.shape[1]), self._joined(list(planes))
                top += len(planes[0])


def tiff_raster(path: Path, pages: list[TiffPage]) -> Raster:
    """The reader that suits the pages, once their headers prove to agree with the file."""
    page = pages[0]
    shape, channels = (page.imagelength, page.imagewidth), page.samplesperpixel * len(pages)
    raster.check_size(path, shape, channels)
    for each in pages:
        _check_coding(path, each)
        _check_extent(path, each)
    dtype = stored_dtype(page).newbyteorder("=")
    rows, columns = segment_shape(page)
    segment_bytes = rows * columns * channels * dtype.itemsize
    strips = not page.is_tiled and not tiff_pages.is_plain_ycbcr(page) and all(page.databytecounts)
    whole_bytes = page.bitspersample == 8 * dtype.itemsize and page.fillorder == FILLORDER.MSB2LSB
    kind: type[_TiffRaster] = Segments
    if strips and whole_bytes and page.compression == COMPRESSION.NONE and page.predictor == PREDICTOR.NONE:
        kind = _Uncompressed
    elif strips and segment_bytes > raster.BLOCK_BYTES and page.compression in tiff_pages.STREAMED:
        kind = _LongStrips
    else:
        raster.check_decode_size(path, 2 * segment_bytes, "a strip or tile")
    return kind(path, shape, channels, dtype, tuple(each.offset for each in pages))


def _check_coding(path: Path, page: TiffPage) -> None:
    if page.compression not in TIFF.DECOMPRESSORS:
        name = getattr(page.compression, "name", page.compression)
        raise InputError(f"{path} has the unsupported compression {name}; save it with deflate (ZIP) or LZW.")
    if page.dtype is None or not isinstance(page.bitspersample, int):
        raise InputError(
            f"{path} has unsupported samples of {page.bitspersample} bits; save it with 8 or 16 bits."
        )
    if tiff_pages.is_plain_ycbcr(page) and (page.bitspersample, page.shaped[-1]) != (8, 3):
        raise InputError(f"{path} holds planar or deep YCbCr, which is not supported; save it as RGB.")


def _check_extent(path: Path, page: TiffPage) -> None:
    rows, columns = segment_shape(page)
    down, across = -(-page.imagelength // rows), -(-page.imagewidth // columns)
    count = page.shaped[0] * down * across
    offsets, sizes = (
        np.array(values[:count], np.int64) for values in (page.dataoffsets, page.databytecounts)
    )
    if min(len(offsets), len(sizes)) < count or not sizes.any():
        raise damaged(path, "strips or tiles are missing")
    if (offsets + sizes).max() > path.stat().st_size:
        raise damaged(path, "it ends before its last pixel")
    if page.compression in _BEST_RATIOS and not tiff_pages.is_plain_ycbcr(page):
        heights = np.minimum(rows, page.imagelength - np.arange(count) // across % down * rows)
        if ((sizes > 0) & (sizes * _BEST_RATIOS[page.compression] < heights * row_bytes(page))).any():
            raise damaged(path, "its header claims more pixels than it holds")
