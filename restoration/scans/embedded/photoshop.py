"""Photoshop's image resources, and the IPTC records (IIM 4) that JPEG files keep among them."""

import struct
from collections.abc import Iterator, Mapping

from restoration.scans.metadata import INCH, Resolution

RESOLUTION, IPTC, EXIF, XMP = 1005, 1028, 1058, 1060  # resource numbers
COPYRIGHT_URL = 1035
CREDITS = (1008, 1034, COPYRIGHT_URL)  # with the caption and the copyright flag
PATHS = range(2000, 2998)
SIGNATURE = b"8BIM"
_FIXED_POINT = 65536
_IPTC_MARKER = 0x1C
_EXTENDED_LENGTH = 0x8000  # the rest of such a length is the size of the true one


def resources(block: bytes) -> Iterator[tuple[int, bytes]]:
    """The number and content of each resource. Raises ValueError or struct.error where it is damaged."""
    offset, end = 0, len(block.rstrip(b"\0"))
    while offset < end:
        signature, number, name_length = struct.unpack_from(">4sHB", block, offset)
        offset += 6 + (name_length + 2) // 2 * 2
        (size,) = struct.unpack_from(">I", block, offset)
        if offset + 4 + size > len(block):
            raise ValueError("a resource is cut short")
        if signature == SIGNATURE:
            yield number, block[offset + 4 : offset + 4 + size]
        offset += 4 + size + size % 2


def packed(contents: Mapping[int, bytes]) -> bytes:
    """The inverse of `resources`."""
    return b"".join(
        struct.pack(">4sHHI", SIGNATURE, number, 0, len(content)) + content + bytes(len(content) % 2)
        for number, content in sorted(contents.items())
    )


def resolution(content: bytes) -> Resolution | None:
    """From the resolution resource, which counts by the inch whatever unit it displays."""
    x, y = struct.unpack_from(">I4xI", content)
    return Resolution.parse((x, _FIXED_POINT), (y, _FIXED_POINT), INCH)


def iptc_datasets(block: bytes) -> list[bytes]:
    """Each dataset with its header, whose first three bytes name its field."""
    datasets, offset = [], 0
    while offset + 5 <= len(block) and block[offset] == _IPTC_MARKER:
        size, start = int.from_bytes(block[offset + 3 : offset + 5]), offset + 5
        if size & _EXTENDED_LENGTH:
            start += size - _EXTENDED_LENGTH
            size = int.from_bytes(block[offset + 5 : start])
        datasets.append(block[offset : start + size])
        offset = start + size
    return datasets


def iptc_values(block: bytes, record: int, number: int) -> list[bytes]:
    """The contents of a field, which may be repeated."""
    datasets = [each for each in iptc_datasets(block) if tuple(each[1:3]) == (record, number)]
    return [each[5 + max(int.from_bytes(each[3:5]) - _EXTENDED_LENGTH, 0) :] for each in datasets]
