"""A JPEG 2000 codestream (ISO 15444-1, annex A): its size, and each tile as a codestream of its own."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, NamedTuple

from restoration.scans.raster import check_size, damaged, unsupported
from restoration.windows import Window

_START, _SIZE, _TILE_PART, _END = b"\xff\x4f", b"\xff\x51", b"\xff\x90", b"\xff\xd9"
_INDEXES = (b"\xff\x55", b"\xff\x57")  # TLM and PLM, which list the lengths of all tiles
_PACKED_HEADERS = b"\xff\x60"  # PPM: the main header holds a part of every tile
_GRID = struct.Struct(">8I")
_GRID_AT = 6  # bytes into the size segment
_SIGNED = 0x80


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
    channels: int
    bits: int
    signed: bool
    is_separable: bool  # whether a tile can be decoded alone
    header: bytes  # the segments before the first tile, that of the size first
    tile_parts: list[list[tuple[int, int]]]  # for each tile, offsets and sizes in the file

    @classmethod
    def parse(cls, path: Path, file: BinaryIO, start: int, end: int) -> "Codestream":
        file.seek(start + len(_START))
        segments = []
        while (head := file.read(4))[:2] != _TILE_PART:
            if len(head) < 4 or head[0] != 0xFF or int.from_bytes(head[2:]) < 2:
                raise damaged(path, "its header is incomplete")
            segments.append(head + file.read(int.from_bytes(head[2:]) - 2))
        if not segments or not segments[0].startswith(_SIZE):
            raise damaged(path, "its header is incomplete")
        grid = _Grid(*_GRID.unpack_from(segments[0], _GRID_AT))
        components = list(struct.iter_unpack("3B", segments[0][_GRID_AT + _GRID.size + 2 :]))
        check_size(path, (grid.bottom - grid.top, grid.right - grid.left), len(components))
        if len({depth for depth, _, _ in components}) > 1:
            raise unsupported(path, "JPEG 2000 channels of different depths")
        subsampled = any(steps != [1, 1] for _, *steps in components)
        depth = components[0][0]
        return cls(
            grid,
            len(components),
            bits=(depth & ~_SIGNED) + 1,
            signed=bool(depth & _SIGNED),
            is_separable=not subsampled and not any(each.startswith(_PACKED_HEADERS) for each in segments),
            header=b"".join(each for each in segments if not each.startswith(_INDEXES)),
            tile_parts=_tile_parts(path, file, file.tell() - 4, end, grid.across * grid.down),
        )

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
        header = bytearray(self.header)
        _GRID.pack_into(header, _GRID_AT, *self.grid.of_tile(index))
        pieces = [_START, bytes(header)]
        with path.open("rb") as file:
            for offset, size in self.tile_parts[index]:
                file.seek(offset)
                pieces += [file.read(4), bytes(len(file.read(2))), file.read(size - 6)]  # now tile number 0
        return b"".join([*pieces, _END])


def _tile_parts(path: Path, file: BinaryIO, offset: int, end: int, count: int) -> list[list[tuple[int, int]]]:
    parts: dict[int, list[tuple[int, int]]] = {}
    file.seek(offset)
    while (head := file.read(10)).startswith(_TILE_PART) and len(head) == 10:
        index, size = struct.unpack_from(">HI", head, 4)
        size = size or end - len(_END) - offset  # the last part need not state its size
        parts.setdefault(index, []).append((offset, size))
        offset += max(size, len(head))
        file.seek(offset)
    if not head.startswith(_END) or len(parts) != count or max(parts) >= count:
        raise damaged(path, "it ends before its last pixel")
    return [parts[index] for index in range(count)]
