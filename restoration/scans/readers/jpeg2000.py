"""JPEG 2000 (ISO 15444-1), one tile at a time. OpenJPEG's bindings decode only whole files."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from restoration.errors import InputError
from restoration.scans import raster
from restoration.scans.colour.encoding import (
    ASSOCIATED,
    UNASSOCIATED,
    UNSPECIFIED,
    Encoding,
    Space,
    colour_count,
)
from restoration.scans.metadata import CENTIMETRE, Resolution, Tag
from restoration.scans.raster import Block, Raster, SequentialRaster, damaged, reading, unsupported
from restoration.scans.readers.codestream import Codestream
from restoration.scans.scan import Scan, grey_ramp
from restoration.scans.threads import in_order, thread_count

SIGNATURES = (b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51")  # of a JP2 file, and of a bare codestream
LARGEST_TILE = 600 * 10**6  # samples: 200 megapixels of RGB. The decoder holds 4 bytes for each.
_SRGB, _GREY, _SYCC = 16, 17, 18
_SPACES: dict[int, Space] = {12: "CMYK", _SRGB: "RGB", _GREY: "grey", _SYCC: "RGB"}
_ALPHA_KINDS = {1: UNASSOCIATED, 2: ASSOCIATED}  # by channel type
_ENUMERATED = 1  # the other methods of a colour box hold a profile
_XMP_UUID = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_CONTAINERS, _KEPT = (b"jp2h", b"res "), (b"colr", b"cdef", b"pclr", b"resc", b"resd", b"uuid")
_LARGEST_BOX = 64 * 2**20


@dataclass(frozen=True)
class _Jpeg2000Raster(SequentialRaster):
    stream: Codestream = field(compare=False, repr=False)
    in_one_piece: bool  # the decoder gets the whole file, since it needs the boxes or all of the header

    @property
    def layout(self) -> str:
        rows, columns = self.stream.tile_shape
        return "JPEG 2000" if self.in_one_piece else f"JPEG 2000, tiles of {columns} x {rows}"

    def blocks(self) -> Iterator[Block]:
        with reading(self.path):
            if self.in_one_piece:
                image = self._decode(self.path.read_bytes(), thread_count(None))
                yield from ((window, image[window.slices]) for window in self.block_windows())
                return
            small = np.prod(self.stream.tile_shape) * self.pixel_bytes <= raster.BLOCK_BYTES

            def decode(index: int) -> Block:
                data = self.stream.tile_alone(self.path, index)
                return self.stream.tile_window(index), self._decode(data, 1 if small else thread_count(None))

            tiles = range(len(self.stream.tile_parts))
            for tile, image in in_order(decode, tiles) if small else map(decode, tiles):
                rows = max(raster.BLOCK_BYTES // image[0].nbytes, 1)
                for top in range(tile.top, tile.bottom, rows):
                    band = tile._replace(top=top, bottom=min(top + rows, tile.bottom))
                    yield band, image[band.within(tile)]

    def _decode(self, data: bytes, threads: int) -> np.ndarray:
        return np.atleast_3d(imagecodecs.jpeg2k_decode(data, numthreads=threads, planar=False))


def open_jpeg2000(path: Path) -> Scan:
    boxes: dict[bytes, bytes] = {}
    size = path.stat().st_size
    with path.open("rb") as file:
        start = 0 if file.read(4) == SIGNATURES[1] else _read_boxes(path, file, 0, size, boxes)
        if start is None:
            raise damaged(path, "it ends before its pixels")
        stream = Codestream.parse(path, file, start, size)
    method, _, _, stated = struct.unpack(">BbBI", boxes.get(b"colr", bytes(7))[:7])
    enumerated = stated if method == _ENUMERATED else None
    if b"pclr" in boxes or enumerated not in (None, *_SPACES):
        raise unsupported(path, "a palette or a colour space that is not supported in JPEG 2000")
    icc = boxes[b"colr"][3:] if method > _ENUMERATED else None
    in_one_piece = enumerated == _SYCC or not stream.is_separable
    pixels = _raster(path, stream, in_one_piece)
    space = _SPACES.get(enumerated or 0) or _space_by_count(pixels.channels, icc)
    extras = pixels.channels - colour_count(space, pixels.channels)
    kinds = _extra_kinds(path, boxes, pixels.channels - extras) if b"cdef" in boxes else None
    low = -(2 ** (stream.bits - 1)) if stream.signed else 0
    scan = Scan(
        path,
        pixels,
        Encoding(space, low, low + 2 ** max(stream.bits, 8) - 1, kinds or _guessed_kinds(extras)),
        palette=grey_ramp(stream.bits) if stream.bits < 8 else None,
        icc=icc,
        resolution=_resolution(boxes),
        tags={Tag.XMP: boxes[b"uuid"][len(_XMP_UUID) :]} if b"uuid" in boxes else {},
        alpha_is_declared=kinds is not None,
    )
    return replace(scan, warnings=scan.depth_warnings)


def _raster(path: Path, stream: Codestream, in_one_piece: bool) -> Raster:
    if stream.bits > 16 or (stream.bits < 8 and (stream.channels > 1 or stream.signed)):
        raise unsupported(path, f"JPEG 2000 samples of {stream.bits} bits")
    rows, columns = stream.shape if in_one_piece else stream.tile_shape
    if rows * columns * stream.channels > LARGEST_TILE:
        raise InputError(
            f"{path} holds {rows * columns / 1e6:,.0f} megapixels of JPEG 2000 in one piece, above the "
            f"limit of {LARGEST_TILE / stream.channels / 1e6:,.0f}; save it with tiles, or as a TIFF."
        )
    dtype = np.dtype(f"{'i' if stream.signed else 'u'}{1 + (stream.bits > 8)}")
    return _Jpeg2000Raster(path, stream.shape, stream.channels, dtype, stream, in_one_piece)


def _read_boxes(path: Path, file: BinaryIO, offset: int, end: int, boxes: dict[bytes, bytes]) -> int | None:
    """Keep the first box of each kind that describes the image. Returns where the codestream starts."""
    codestream = None
    while offset + 8 <= end:
        file.seek(offset)
        size, kind = struct.unpack(">I4s", file.read(8))
        size = int.from_bytes(file.read(8)) if size == 1 else size or end - offset
        start, offset = file.tell(), offset + size
        if not start <= offset <= end:
            if codestream is None:
                raise damaged(path, "it ends before its last pixel")
            break
        if kind == b"jp2c":
            codestream = codestream or start
        elif kind in _CONTAINERS:
            _read_boxes(path, file, start, offset, boxes)
        elif kind in _KEPT and size <= _LARGEST_BOX:
            content = file.read(offset - start)
            if kind != b"uuid" or content.startswith(_XMP_UUID):
                boxes.setdefault(kind, content)
    return codestream


def _space_by_count(channels: int, icc: bytes | None) -> Space:
    if icc and icc[16:20] == b"CMYK" and channels >= 4:
        return "CMYK"
    return "grey" if channels <= 2 else "RGB" if channels <= 4 else "bands"


def _extra_kinds(path: Path, boxes: dict[bytes, bytes], colours: int) -> tuple[int, ...]:
    channels = sorted(struct.iter_unpack(">HHH", boxes[b"cdef"][2:]))
    if channels[:colours] != [(index, 0, index + 1) for index in range(colours)]:
        raise unsupported(path, "its JPEG 2000 channels in an unusual order")
    return tuple(_ALPHA_KINDS.get(kind, UNSPECIFIED) for _, kind, _ in channels[colours:])


def _guessed_kinds(extras: int) -> tuple[int, ...]:
    return (UNASSOCIATED,) if extras == 1 else (UNSPECIFIED,) * extras


def _resolution(boxes: dict[bytes, bytes]) -> Resolution | None:
    """That of the capture, or else that for display. Both count pixels a metre."""
    box = boxes.get(b"resc") or boxes.get(b"resd")
    if not box:
        return None
    y, y_divisor, x, x_divisor, y_power, x_power = struct.unpack(">4H2b", box[:10])
    if not (x_divisor and y_divisor):
        return None
    return Resolution.parse(
        x / x_divisor * 10.0 ** (x_power - 2), y / y_divisor * 10.0 ** (y_power - 2), CENTIMETRE
    )
