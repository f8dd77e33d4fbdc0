"""The boxes of a JP2 or JPX file (ISO 15444-1, annex I): what its channels mean, and its metadata.

Where a file leaves room for doubt:
- Grey with several channels is read as bands. Three are RGB, and the second of two is alpha if it looks so.
- Further channels of RGB stay unchanged, with a warning.
- Of several colour boxes the first that is understood counts, but a profile goes before ROMM. ROMM without a
  profile gets one, with a gamma of 1.8.
- With no known colour space the number of channels decides, with a warning. Four are CMYK unless the last
  looks like alpha.
- CIELab becomes TIFF's, in 16 bits. Channels are put in order, and widened to the deepest.
"""

import re
import struct
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

import numpy as np

from restoration.scans.embedded.reading import Metadata
from restoration.scans.metadata import CENTIMETRE, Resolution
from restoration.scans.raster import damaged, unsupported

BILEVEL, CMYK, LAB, SRGB, GREY, SYCC, ROMM = 0, 12, 14, 16, 17, 18, 21  # enumerated colour spaces
_UNDERSTOOD = (CMYK, LAB, SRGB, GREY, SYCC, ROMM)
# To take one of these by its number of channels would falsify the painting's colours.
_UNSUPPORTED = {
    **dict.fromkeys((1, 3, 4), "YCbCr"),
    **dict.fromkeys((22, 23), "YPbPr"),
    **{9: "PhotoYCC", 11: "CMY", 13: "YCCK", 19: "CIEJab", 20: "e-sRGB", 24: "e-sYCC"},
}
_ENUMERATED, _PROFILES = 1, (2, 3)  # methods of a colour box
_CONTAINERS = (b"jp2h", b"res ", b"jpch", b"jplh", b"cgrp", b"asoc")
_KEPT = (b"colr", b"cdef", b"pclr", b"cmap", b"resc", b"resd", b"uuid", b"xml ")
_DROPPED = {b"jp2i": "an intellectual property box", b"jumb": "content credentials", b"uinf": "a link (uinf)"}
_UUIDS = {
    b"JpgTiffExif->JP2": Metadata.add_exif,
    bytes.fromhex("0537cdab9d0c4431a72afa561f2a113e"): Metadata.add_exif,  # as Photoshop writes it
    bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38"): Metadata.add_iptc,
    bytes.fromhex("09a14e97c0b442e0bebf36df6f0ce36f"): Metadata.add_iptc,  # likewise
    bytes.fromhex("be7acfcb97a942e89c71999491e3afac"): Metadata.add_xmp,
    bytes.fromhex("2c4c0100850440b9a03e562148d6dfeb"): Metadata.add_photoshop,
}
_UUID_BYTES = 16
_LARGEST_BOX = 64 * 2**20


@dataclass(frozen=True)
class Colour:
    """A colour box. Neither a space nor a profile is known of a bare codestream."""

    space: int | None = None
    parameters: bytes = b""  # of an enumerated space
    icc: bytes | None = None


@dataclass
class Boxes:
    contents: dict[bytes, list[bytes]] = field(default_factory=lambda: defaultdict(list))  # by kind
    codestream: tuple[int, int] | None = None  # where the first starts and ends
    dropped: list[str] = field(default_factory=list)

    def read(self, path: Path, file: BinaryIO, offset: int, end: int) -> None:
        while offset + 8 <= end:
            file.seek(offset)
            size, kind = struct.unpack(">I4s", file.read(8))
            size = int.from_bytes(file.read(8)) if size == 1 else size or end - offset
            start, offset = file.tell(), offset + size
            if not start <= offset <= end:
                if self.codestream is None:
                    raise damaged(path, "it ends before its last pixel")
                self.dropped += ["a box that is cut short"] if kind in _KEPT else []
                break
            if kind == b"jp2c":
                self.codestream = self.codestream or (start, offset)
            elif kind in _CONTAINERS:
                self.read(path, file, start, offset)
            elif kind in _KEPT and size <= _LARGEST_BOX:
                self.contents[kind].append(file.read(offset - start))
            elif kind in _KEPT or kind in _DROPPED:
                self.dropped.append(_DROPPED.get(kind, "a very large box"))

    def colour(self, path: Path) -> Colour:
        """The first colour box that is understood; but a profile goes before ROMM, for which we make one."""
        boxes = [
            Colour(int.from_bytes(box[3:7]), box[7:]) if box[0] == _ENUMERATED else Colour(icc=box[3:])
            for box in self.contents[b"colr"]
            if box and box[0] in (_ENUMERATED, *_PROFILES)
        ]
        if understood := [box for box in boxes if box.icc or box.space in _UNDERSTOOD]:
            return min(understood, key=lambda box: box.space == ROMM)
        for box in boxes:
            if box.space in _UNSUPPORTED:
                raise unsupported(path, f"the JPEG 2000 colour space {_UNSUPPORTED[box.space or 0]}")
        return boxes[0] if boxes else Colour()

    def channel_definitions(self) -> list[tuple[int, int, int]]:
        """For each channel that is defined: its index, its type, and the number of its colour from 1."""
        boxes = self.contents[b"cdef"]
        return sorted(struct.iter_unpack(">HHH", boxes[0][2:])) if boxes else []

    def palette(self, path: Path) -> np.ndarray | None:
        """(entries, channels) of 8 or 16 bits."""
        if not (boxes := self.contents[b"pclr"]):
            return None
        entries, columns = struct.unpack_from(">HB", boxes[0])
        depths = {depth + 1 for depth in boxes[0][3 : 3 + columns]}
        mapping = list(struct.iter_unpack(">HBB", b"".join(self.contents[b"cmap"][:1])))
        if depths not in ({8}, {16}) or any(
            component or not looked_up for component, looked_up, _ in mapping
        ):
            raise unsupported(path, "an unusual JPEG 2000 palette")
        dtype = np.dtype(f"u{depths.pop() // 8}")
        table = np.frombuffer(boxes[0], dtype.newbyteorder(">"), entries * columns, 3 + columns)
        order = [column for *_, column in mapping] or list(range(columns))
        return table.reshape(entries, columns)[:, order].astype(dtype)

    def metadata(self) -> Metadata:
        metadata = Metadata(dropped=list(self.dropped))
        for box in (*self.contents[b"resc"], *self.contents[b"resd"]):  # of the capture, and for display
            with metadata.unless_damaged("resolution box"):
                metadata.resolutions.append(_resolution(box))
        for box in self.contents[b"uuid"]:
            if add := _UUIDS.get(box[:_UUID_BYTES]):
                add(metadata, box[_UUID_BYTES:])
            else:
                metadata.dropped.append(f"the UUID box {box[:_UUID_BYTES].hex()}")
        for box in self.contents[b"xml "]:
            if re.search(rb"<\w+:x[am]pmeta\b", box):
                metadata.add_xmp(box)
            else:
                metadata.dropped.append("an XML box")
        return metadata


def _resolution(box: bytes) -> Resolution | None:
    """The box counts pixels a metre."""
    y, y_divisor, x, x_divisor, y_power, x_power = struct.unpack(">4H2b", box[:10])
    if not (x_divisor and y_divisor):
        return None
    return Resolution.parse(
        x / x_divisor * 10.0 ** (x_power - 2), y / y_divisor * 10.0 ** (y_power - 2), CENTIMETRE
    )
