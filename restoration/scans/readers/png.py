"""PNG at full depth, a band at a time: Pillow cuts 16-bit colour to 8 bits and decodes only whole files."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import imagecodecs
import numpy as np

from restoration.scans.colour.encoding import UNASSOCIATED, Encoding
from restoration.scans.raster import Block, SequentialRaster, check_decode_size, check_size, damaged, reading
from restoration.scans.readers.png_chunks import SIGNATURE, chunks, profile, read_header
from restoration.scans.readers.rows import BEST_DEFLATE_RATIO, PIECE_BYTES, inflate, regroup, unpack
from restoration.scans.scan import Scan, grey_ramp
from restoration.windows import Window

_GREY, _RGB, _PALETTE, _GREY_ALPHA, _RGBA = 0, 2, 3, 4, 6  # colour types
_CHANNELS = {_GREY: 1, _RGB: 3, _PALETTE: 1, _GREY_ALPHA: 2, _RGBA: 4}


@dataclass(frozen=True)
class _PngRaster(SequentialRaster):
    """Stored samples, with an alpha channel added if one colour is declared transparent."""

    bits: int
    colour_type: int
    interlaced: bool
    transparent: tuple[int, ...] | None

    @property
    def layout(self) -> str:
        return "PNG, interlaced" if self.interlaced else "PNG"

    def blocks(self) -> Iterator[Block]:
        top = 0
        with reading(self.path):
            for band in self._whole() if self.interlaced else self._bands():
                if self.transparent is not None:
                    alpha = (band != self.transparent).any(axis=2) * self.dtype.type(2**self.bits - 1)
                    band = np.dstack((band, alpha))
                yield Window(top, 0, top + len(band), self.shape[1]), band
                top += len(band)

    def _bands(self) -> Iterator[np.ndarray]:
        """Each band is given to libpng as a small file that starts with the row above it."""
        count = self.shape[1] * _CHANNELS[self.colour_type]
        size = -(-count * self.bits // 8)
        width, bits = (size, 8) if self.bits < 8 else (self.shape[1], self.bits)
        stored, above = self.dtype.newbyteorder(">"), bytes(size)
        for rows in regroup(
            inflate(self._pieces()), size + 1, self.shape[0], next(self.block_windows()).bottom
        ):
            band = self._decode((len(rows) + 1, width), bits, zlib.compress(b"\0" + above + rows.data, 0))[1:]
            above = band[-1].astype(stored).tobytes()
            yield unpack(band[..., 0], count, self.bits, stored)[..., None] if self.bits < 8 else band

    def _whole(self) -> Iterator[np.ndarray]:
        image = self._decode(self.shape, self.bits, b"".join(self._pieces()))
        for window in self.block_windows():
            yield image[window.slices] >> max(8 - self.bits, 0)  # libpng widens small samples

    def _decode(self, shape: tuple[int, int], bits: int, data: bytes) -> np.ndarray:
        kind = 0 if self.colour_type == _PALETTE else self.colour_type
        header = struct.pack(">IIBBBBB", shape[1], shape[0], bits, kind, 0, 0, self.interlaced)
        parts = [SIGNATURE, *_chunk(b"IHDR", header)]
        for start in range(0, len(data), PIECE_BYTES):
            parts += _chunk(b"IDAT", data[start : start + PIECE_BYTES])
        return imagecodecs.png_decode(b"".join([*parts, *_chunk(b"IEND", b"")])).reshape(*shape, -1)

    def _pieces(self) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            for kind, offset, size in chunks(self.path):
                if kind == b"IDAT":
                    file.seek(offset)
                    yield from (file.read(min(left, PIECE_BYTES)) for left in range(size, 0, -PIECE_BYTES))


def _chunk(kind: bytes, data: bytes) -> list[bytes]:
    return [struct.pack(">I", len(data)), kind, data, struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))]


def open_png(path: Path) -> Scan:
    found, metadata, data_bytes = read_header(path)
    columns, rows, bits, colour_type, _, _, interlaced = struct.unpack(">IIBBBBB", found[b"IHDR"])
    channels = _CHANNELS[colour_type]
    check_size(path, (rows, columns), channels)
    if data_bytes * BEST_DEFLATE_RATIO < rows * columns * channels * bits // 8:
        raise damaged(path, "its header claims more pixels than it holds")
    keyed = b"tRNS" in found and colour_type in (_GREY, _RGB)
    key = struct.unpack(f">{channels}H", found[b"tRNS"]) if keyed else None
    dtype = np.dtype(np.uint16 if bits == 16 else np.uint8)
    raster = _PngRaster(
        path, (rows, columns), channels + keyed, dtype, bits, colour_type, bool(interlaced), key
    )
    if interlaced:
        check_decode_size(path, raster.nbytes + 3 * data_bytes, "an interlaced PNG")
    palette = _palette(found) if colour_type == _PALETTE else grey_ramp(bits) if bits < 8 else None
    alpha = (UNASSOCIATED,) if colour_type in (_GREY_ALPHA, _RGBA) or b"tRNS" in found else ()
    encoding = Encoding(
        "grey" if colour_type in (_GREY, _GREY_ALPHA) else "RGB", 0, 2 ** max(bits, 8) - 1, alpha
    )
    return metadata.describe(Scan(path, raster, encoding, palette, icc=profile(found, encoding.space)))


def _palette(found: dict[bytes, bytes]) -> np.ndarray:
    colours = np.frombuffer(found[b"PLTE"], np.uint8).reshape(-1, 3)
    if b"tRNS" not in found:
        return colours
    alpha = np.frombuffer(found[b"tRNS"].ljust(len(colours), b"\xff"), np.uint8)
    return np.column_stack((colours, alpha[: len(colours)]))
