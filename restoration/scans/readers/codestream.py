"""A JPEG 2000 codestream (ISO 15444-1, annex A): its size, and each tile as a codestream of its own."""

import struct
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from restoration.scans.raster import check_size, damaged, unsupported
from restoration.windows import Window

_START, _SIZE, _TILE_PART, _END = b"\xff\x4f", b"\xff\x51", b"\xff\x90", b"\xff\xd9"
_INDEXES = (b"\xff\x55", b"\xff\x57")  # TLM and PLM, which list the lengths of all tiles
_PACKED_HEADERS = b"\xff\x60"  # PPM: the main header holds a part of every tile
_GRID = struct.Struct(">8I")
_GRID_AT = 6  # bytes into the size segment
_COMPONENTS_AT = _GRID_AT + _GRID.size + 2
_SIGNED = 0x80
_DEFAULT_STYLE, _COMPONENT_STYLE, _REVERSIBLE = b"\xff\x52", b"\xff\x53", 1  # COD, COC and the 5-3 wavelet
_COMMENT, _IS_TEXT = b"\xff\x64", b"\0\1"
_BARE_MARKERS = {bytes((0xFF, code)) for code in range(0x30, 0x40)}  # reserved, and without a segment
_MOST_PADDING = 2**16  # bytes


class _Grid(NamedTuple):
    """In the standard's order. The image and its tiles each have an origin on one reference grid."""

    right: int
    bottom: int
    left: int
    top: int
    tile_columns: int
    tile_rows: int
    tile_left: int
    tile_top: int

    @property
    def across(self) -> int:
        return -(-(self.right - self.tile_left) // self.tile_columns)

    @property
    def down(self) -> int:
        return -(-(self.bottom - self.tile_top) // self.tile_rows)

    def of_tile(self, index: int) -> "_Grid":
        """The grid of an image that is just this tile. It keeps its place, on which its wavelets depend."""
        left = self.tile_left + index % self.across * self.tile_columns
        top = self.tile_top + index // self.across * self.tile_rows
        right, bottom = min(left + self.tile_columns, self.right), min(top + self.tile_rows, self.bottom)
        return _Grid(right, bottom, max(left, self.left), max(top, self.top), *self[4:6], left, top)


@dataclass(frozen=True)
class Codestream:
    grid: _Grid
    depths: tuple[int, ...]  # bits of each component, as stored
    bits: int  # of all components, as they are decoded
    signed: bool
    is_separable: bool  # whether a tile can be decoded alone
    segments: list[bytes]  # of the main header, that of the size first
    tile_parts: list[list[tuple[int, int]]]  # for each tile, offsets and sizes in the file

    @classmethod
    def parse(cls, path: Path, file: BinaryIO, start: int, end: int) -> "Codestream":
        """`start` and `end` are its offsets in the file."""
        file.seek(start + len(_START))
        segments = []
        while (marker := file.read(2)) != _TILE_PART:
            if marker in _BARE_MARKERS:
                continue
            size = file.read(2)
            if len(size) < 2 or marker[0] != 0xFF or int.from_bytes(size) < 2:
                raise damaged(path, "its header is incomplete")
            segments.append(marker + size + file.read(int.from_bytes(size) - 2))
        if not segments or not segments[0].startswith(_SIZE):
            raise damaged(path, "its header is incomplete")
        grid = _Grid(*_GRID.unpack_from(segments[0], _GRID_AT))
        components = list(struct.iter_unpack("3B", segments[0][_COMPONENTS_AT:]))
        check_size(path, (grid.bottom - grid.top, grid.right - grid.left), len(components))
        if len({depth & _SIGNED for depth, _, _ in components}) > 1:
            raise unsupported(path, "both signed and unsigned JPEG 2000 channels")
        subsampled = any(steps != [1, 1] for _, *steps in components)
        depths = tuple((depth & ~_SIGNED) + 1 for depth, _, _ in components)
        return cls(
            grid,
            depths,
            bits=max(depths),
            signed=bool(components[0][0] & _SIGNED),
            is_separable=not subsampled and not any(each.startswith(_PACKED_HEADERS) for each in segments),
            segments=[each for each in segments if not each.startswith(_INDEXES)],
            tile_parts=_tile_parts(path, file, file.tell() - 2, end, grid.across * grid.down),
        )

    def widened(self, bits: int) -> "Codestream":
        """The codestream decoded to at least so many bits."""
        return replace(self, bits=max(self.bits, bits))

    @property
    def channels(self) -> int:
        return len(self.depths)

    @property
    def comments(self) -> list[bytes]:
        return [each[6:] for each in self.segments if each.startswith(_COMMENT) and each[4:6] == _IS_TEXT]

    @property
    def shape(self) -> tuple[int, int]:
        return self.grid.bottom - self.grid.top, self.grid.right - self.grid.left

    @property
    def tile_shape(self) -> tuple[int, int]:
        return min(self.grid.tile_rows, self.shape[0]), min(self.grid.tile_columns, self.shape[1])

    def tile_window(self, index: int) -> Window:
        tile, (left, top) = self.grid.of_tile(index), self.grid[2:4]
        return Window(tile.top - top, tile.left - left, tile.bottom - top, tile.right - left)

    def tile_alone(self, path: Path, index: int) -> bytes:
        pieces = [self._header(self.grid.of_tile(index))]
        with path.open("rb") as file:
            for offset, size in self.tile_parts[index]:
                file.seek(offset)
                pieces += [file.read(4), bytes(len(file.read(2))), file.read(size - 6)]  # now tile number 0
        return b"".join([*pieces, _END])

    def whole(self, path: Path) -> bytes:
        """Without the file's boxes, from which the decoder would apply the profile to the samples."""
        parts = [part for tile in self.tile_parts for part in tile]
        (start, _), (last, size) = min(parts), max(parts)
        with path.open("rb") as file:
            file.seek(start)
            return b"".join([self._header(self.grid), file.read(last + size - start), _END])

    def at_full_depth(self, decoded: np.ndarray) -> np.ndarray:
        """Stretch the shallower components of decoded (rows, columns, channels) samples to `bits`.

        The decoder refuses components of different depths, as of an alpha of 1 bit, so the header claims
        `bits` for all. That moves a component's middle value to the new middle. It also multiplies its
        amplitude if the wavelet is irreversible, since the quantization steps follow the depth (annex E).
        """
        shallow = [(index, depth) for index, depth in enumerate(self.depths) if depth < self.bits]
        samples, middle = decoded.copy() if shallow else decoded, 2 ** (self.bits - 1)
        for index, depth in shallow:
            gain = 1 if self._is_reversible(index) else 2 ** (self.bits - depth)
            centred = decoded[..., index].astype(np.float64) - (0 if self.signed else middle)
            stored = (np.rint(centred / gain) + 2 ** (depth - 1)).clip(0, 2**depth - 1)
            samples[..., index] = np.rint(stored * (2 * middle - 1) / (2**depth - 1)) - self.signed * middle
        return samples

    def _is_reversible(self, component: int) -> bool:
        """By the component's own coding style, or else the default one."""
        own = (
            each[10] for each in self.segments if each.startswith(_COMPONENT_STYLE) and each[4] == component
        )
        default = (each[13] for each in self.segments if each.startswith(_DEFAULT_STYLE))
        return next(chain(own, default), _REVERSIBLE) == _REVERSIBLE

    def _header(self, grid: _Grid) -> bytes:
        size = bytearray(self.segments[0])
        _GRID.pack_into(size, _GRID_AT, *grid)
        size[_COMPONENTS_AT::3] = [self.bits - 1 | self.signed * _SIGNED] * self.channels
        return b"".join([_START, size, *self.segments[1:]])


def _tile_parts(path: Path, file: BinaryIO, offset: int, end: int, count: int) -> list[list[tuple[int, int]]]:
    parts: dict[int, list[tuple[int, int]]] = {}
    file.seek(offset)
    while (head := file.read(10)).startswith(_TILE_PART) and len(head) == 10:
        index, size = struct.unpack_from(">HI", head, 4)
        size = size or _end_marker(file, offset, end) - offset  # the last part need not state its size
        parts.setdefault(index, []).append((offset, size))
        offset += max(size, len(head))
        file.seek(offset)
    if not head.startswith(_END) or len(parts) != count or max(parts) >= count:
        raise damaged(path, "it ends before its last pixel")
    return [parts[index] for index in range(count)]


def _end_marker(file: BinaryIO, start: int, end: int) -> int:
    """The offset of the marker that ends the codestream, which padding may follow. `end` if it is missing."""
    start = file.seek(max(start, end - _MOST_PADDING))
    found = file.read(end - start).rfind(_END)
    return end if found < 0 else start + found
