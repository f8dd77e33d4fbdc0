"""Image file directories (TIFF 6.0, section 2), in which both TIFF and Exif keep their tags.

Values stay as they are stored. Pillow and tifffile decode texts, which come in every encoding, and neither
writes an Exif directory into a tiled TIFF.
"""

import os
import struct
from collections.abc import Container, Mapping
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np
from tifffile import DATATYPE

_UTF8 = 129  # a type of Exif 3.0, which TIFF readers do not know
# By type: the bytes of a number, and the numbers in a value.
_SIZES = {
    **dict.fromkeys((1, 2, 6, 7, _UTF8), (1, 1)),
    **dict.fromkeys((3, 8), (2, 1)),
    **dict.fromkeys((4, 9, 11, 13), (4, 1)),
    **dict.fromkeys((5, 10), (4, 2)),
    **dict.fromkeys((12, 16, 17, 18), (8, 1)),
}
_MOST_ENTRIES, _MOST_BYTES = 4096, 256 * 2**20  # of one directory
_BIGTIFF = 43
_HEADER = b"II*\0\x08\0\0\0"  # little-endian, with the directory next


class Entry(NamedTuple):
    type: int
    stored: bytes
    order: str  # of the bytes: "<" or ">"

    @property
    def count(self) -> int:  # type: ignore[override]
        size, numbers = _SIZES[self.type]
        return len(self.stored) // (size * numbers)

    @property
    def numbers(self) -> np.ndarray:
        """As unsigned integers; a rational is two."""
        return np.frombuffer(self.stored, f"{self.order}u{_SIZES[self.type][0]}")


@dataclass(frozen=True)
class TiffStructure:
    """A TIFF file or an Exif block, which starts at byte 0 of `file`."""

    file: BinaryIO
    order: str
    is_big: bool
    first: int  # the offset of its first directory

    @classmethod
    def of(cls, file: BinaryIO) -> "TiffStructure":
        """Raises ValueError or struct.error if the header is not TIFF's."""
        file.seek(0)
        head = file.read(16)
        if head[:2] not in (b"II", b"MM"):
            raise ValueError("no TIFF header")
        order = "<" if head[:2] == b"II" else ">"
        is_big = struct.unpack_from(f"{order}H", head, 2)[0] == _BIGTIFF
        return cls(file, order, is_big, struct.unpack_from(order + ("8xQ" if is_big else "4xI"), head)[0])

    def directory(self, offset: int, skipped: Container[int] = ()) -> dict[int, Entry | None]:
        """The entries by tag, None for a damaged one. Raises ValueError or struct.error if all are."""
        end, room = self.file.seek(0, os.SEEK_END), _MOST_BYTES
        counter, row = (struct.Struct(self.order + each) for each in _formats(self.is_big))
        self.file.seek(min(offset, end))
        (count,) = counter.unpack(self.file.read(counter.size))
        entries: dict[int, Entry | None] = {}
        for code, kind, values, inline in row.iter_unpack(
            self.file.read(row.size * min(count, _MOST_ENTRIES))
        ):
            if code in skipped or code in entries:
                continue
            size = values * int(np.prod(_SIZES.get(kind, 0)))
            start = int.from_bytes(inline, "little" if self.order == "<" else "big")
            if kind not in _SIZES or (size > len(inline) and (start + size > end or size > room)):
                entries[code] = None
                continue
            if size > len(inline):
                self.file.seek(start)
                inline, room = self.file.read(size), room - size
            entries[code] = Entry(DATATYPE.ASCII if kind == _UTF8 else kind, inline[:size], self.order)
        return entries


def packed(entries: Mapping[int, Entry], offset: int, *, is_big: bool = False) -> bytes:
    """A little-endian directory followed by its values, to be written at the even `offset`."""
    counter, row = (struct.Struct("<" + each) for each in _formats(is_big))
    width = 8 if is_big else 4
    table, values = counter.pack(len(entries)), b""
    start = offset + counter.size + len(entries) * row.size + width
    for code, entry in sorted(entries.items()):
        value = entry.numbers.astype(entry.numbers.dtype.newbyteorder("<")).tobytes()
        if len(value) > width:
            position = (start + len(values)).to_bytes(width, "little")
            value, values = position, values + value + bytes(len(value) % 2)
        table += row.pack(code, entry.type, entry.count, value)
    return table + bytes(width) + values


def as_block(entries: Mapping[int, Entry]) -> bytes:
    """One directory with a header of its own, which `TiffStructure` reads back."""
    return _HEADER + packed(entries, len(_HEADER))


def _formats(is_big: bool) -> tuple[str, str]:
    """For `struct`: of a directory's number of entries, and of an entry."""
    return ("Q", "HHQ8s") if is_big else ("H", "HHI4s")
