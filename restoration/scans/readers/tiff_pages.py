"""One page of a TIFF file: finding it again in another process, and decoding its strips or tiles."""

import logging
from array import array
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, FILLORDER, PHOTOMETRIC, PREDICTOR, TIFF, TiffFile, TiffPage

from restoration.scans.metadata import Tag
from restoration.scans.raster import file_state
from restoration.scans.readers.rows import PIECE_BYTES, inflate, regroup, unpack

_DEFLATE = (COMPRESSION.ADOBE_DEFLATE, COMPRESSION.DEFLATE)
_MANY_TILES = 10_000
STREAMED = (COMPRESSION.NONE, COMPRESSION.LZW, COMPRESSION.PACKBITS, *_DEFLATE)


def load_pages(path: Path, addresses: tuple[int, ...]) -> tuple[TiffPage, ...]:
    """The pages whose directories lie at `addresses`, parsed once a process. Their file is closed."""
    return _load_pages(path, addresses, file_state(path))


@lru_cache(maxsize=12)
def _load_pages(path: Path, addresses: tuple[int, ...], state: tuple[int, ...]) -> tuple[TiffPage, ...]:
    with logged_faults(), TiffFile(path) as tiff:
        first = with_compact_index(tiff.pages.first)
        pages = tuple(first if address == first.offset else page_at(tiff, address) for address in addresses)
        for page in pages:  # these load lazily, from the open file
            _ = (
                page.decode,
                page.tags.valueof(Tag.YCBCR_COEFFICIENTS),
                page.tags.valueof(Tag.REFERENCE_BLACK_WHITE),
            )
        return pages


@contextmanager
def logged_faults() -> Iterator[list[str]]:
    """tifffile logs a fault and goes on; we take its messages, to report in a sentence of our own."""
    faults: list[str] = []

    def take(record: logging.LogRecord) -> bool:
        faults.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(take)
    try:
        yield faults
    finally:
        logger.removeFilter(take)


def page_at(tiff: TiffFile, address: int) -> TiffPage:
    tiff.filehandle.seek(address)
    return with_compact_index(TiffPage(tiff, index=0))


def with_compact_index(page: TiffPage) -> TiffPage:
    """Keep the tile offsets in arrays. tifffile's tuples take 80 bytes a tile, too much for a huge scan."""
    for name, code in (("dataoffsets", Tag.TILE_OFFSETS), ("databytecounts", Tag.TILE_BYTE_COUNTS)):
        if len(values := getattr(page, name)) > _MANY_TILES and code in page.tags:
            with suppress(OverflowError, TypeError):  # a damaged index is refused later
                page.tags[code].value = compact = array("Q", values)
                setattr(page, name, compact)
    return page


def segment_shape(page: TiffPage) -> tuple[int, int]:
    """Rows and columns of a tile or a strip."""
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    return min(page.rowsperstrip or page.imagelength, page.imagelength), page.imagewidth


def row_bytes(page: TiffPage) -> int:
    """Of one row of a tile or a strip, decompressed."""
    return -(-segment_shape(page)[1] * page.shaped[-1] * page.bitspersample // 8)


def stored_dtype(page: TiffPage) -> np.dtype:
    return np.dtype(np.uint8 if page.bitspersample == 1 else page.dtype).newbyteorder(page.parent.byteorder)


def is_plain_ycbcr(page: TiffPage) -> bool:
    """JPEG decoders turn YCbCr into RGB themselves; under other codecs it is left to us."""
    return page.photometric == PHOTOMETRIC.YCBCR and page.compression not in TIFF.IMAGE_COMPRESSIONS


def decode_segment(page: TiffPage, index: int, data: bytes, rows: int) -> np.ndarray:
    """A strip or tile as (at least `rows`, columns, samples)."""
    if is_plain_ycbcr(page):
        return _decode_ycbcr(page, data, rows)
    segment = page.decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)[0]
    assert segment is not None
    return segment[0]


def _decode_ycbcr(page: TiffPage, data: bytes, rows: int) -> np.ndarray:
    """TIFF 6.0, section 21: each unit holds its luma samples, then one Cb and one Cr."""
    across, down = page.subsampling or (2, 2)
    units = -(-rows // down), -(-segment_shape(page)[1] // across)
    flat = np.frombuffer(TIFF.DECOMPRESSORS[page.compression](data), np.uint8)
    packed = flat[: units[0] * units[1] * (across * down + 2)].reshape(*units, -1)
    if page.predictor == PREDICTOR.HORIZONTAL:
        packed = packed.cumsum(axis=1, dtype=np.uint8)
    planes = [packed[..., :-2].reshape(*units, down, across).swapaxes(1, 2).reshape(units[0] * down, -1)]
    planes += [packed[..., plane].repeat(down, 0).repeat(across, 1) for plane in (-2, -1)]
    reference = _ratios(page, Tag.REFERENCE_BLACK_WHITE, (0, 255, 128, 255, 128, 255)).reshape(3, 2)
    luma, blue, red = (
        (plane.astype(np.float32) - black) * (span / (white - black))
        for plane, (black, white), span in zip(planes, reference, (255, 127, 127), strict=True)
    )
    weights = _ratios(page, Tag.YCBCR_COEFFICIENTS, (0.299, 0.587, 0.114))
    red, blue = luma + red * (2 - 2 * weights[0]), luma + blue * (2 - 2 * weights[2])
    green = (luma - weights[0] * red - weights[2] * blue) / weights[1]
    return np.dstack((red, green, blue)).round().clip(0, 255).astype(np.uint8)


def _ratios(page: TiffPage, code: Tag, default: tuple[float, ...]) -> np.ndarray:
    values = np.array(page.tags.valueof(code, default), np.float32)
    return values if len(values) == len(default) else values[::2] / values[1::2]


def stream_plane(path: Path, page: TiffPage, plane: int, at_a_time: int) -> Iterator[np.ndarray]:
    """Bands (rows, columns, samples) of one plane, from the top, however long its strips are."""
    height = segment_shape(page)[0]
    tops = range(0, page.imagelength, height)
    for index, top in enumerate(tops, start=plane * len(tops)):
        pieces = _decompress(page, _stored_pieces(path, page, index))
        for rows in regroup(pieces, row_bytes(page), min(height, page.imagelength - top), at_a_time):
            yield _undo_predictor(page, rows)


def _stored_pieces(path: Path, page: TiffPage, index: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(page.dataoffsets[index])
        for left in range(page.databytecounts[index], 0, -PIECE_BYTES):
            piece = file.read(min(left, PIECE_BYTES))
            yield bytes(imagecodecs.bitorder_decode(piece)) if page.fillorder == FILLORDER.LSB2MSB else piece


def _decompress(page: TiffPage, pieces: Iterator[bytes]) -> Iterator[bytes]:
    if page.compression == COMPRESSION.NONE:
        return pieces
    if page.compression in _DEFLATE:
        return inflate(pieces)
    from restoration.scans.readers import strip_codecs  # numba is slow to import, and few files need it

    return (strip_codecs.lzw if page.compression == COMPRESSION.LZW else strip_codecs.packbits)(pieces)


def _undo_predictor(page: TiffPage, rows: np.ndarray) -> np.ndarray:
    dtype = stored_dtype(page)
    if page.predictor > PREDICTOR.HORIZONTAL:  # the float predictor has a byte order of its own
        dtype = dtype.newbyteorder("=")
    samples = unpack(rows, page.imagewidth * page.shaped[-1], page.bitspersample, dtype)
    samples = samples.reshape(len(rows), page.imagewidth, -1)
    return (
        samples if page.predictor == PREDICTOR.NONE else TIFF.UNPREDICTORS[page.predictor](samples, axis=-2)
    )
