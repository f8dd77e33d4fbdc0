"""What a PNG's chunks say beside the pixels. Pillow refuses a file with over 1 MB of text or profile."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from restoration.scans.colour.profiles import SRGB_CHROMATICITIES, curve_profile
from restoration.scans.metadata import Tag, Tags
from restoration.scans.raster import damaged

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_LARGEST_KEPT = 64 * 2**20  # bytes of a text or a profile
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_KEYWORDS = {
    b"Title": Tag.DOCUMENT_NAME,
    b"Description": Tag.DESCRIPTION,
    b"Author": Tag.ARTIST,
    b"Copyright": Tag.COPYRIGHT,
    b"XML:com.adobe.xmp": Tag.XMP,
}
_LONGEST_KEYWORD = 80  # bytes, with its end
_FIXED_POINT = 100_000
_SRGB_GAMMAS = range(45_000, 46_000)  # 1 / 2.2, which writers give for sRGB
_LINEAR_TRANSFER = b"\x08"  # in cICP
_INCHES_A_METRE = 1 / 0.0254


def chunks(path: Path) -> Iterator[tuple[bytes, int, int]]:
    """The kind, offset and size of each chunk's data."""
    offset, kind = len(SIGNATURE), b""
    with path.open("rb", buffering=0) as file:
        while kind != b"IEND":
            file.seek(offset)
            if len(head := file.read(8)) < 8:
                raise damaged(path, "it ends before its last pixel")
            size, kind = struct.unpack(">I4s", head)
            yield kind, offset + 8, size
            offset += size + 12


def read_header(path: Path) -> tuple[dict[bytes, bytes], Tags, int]:
    """The chunks that describe the image by their kind, the texts, and the bytes of pixel data."""
    found, texts, data_bytes = {}, {}, 0
    with path.open("rb") as file:
        for kind, offset, size in chunks(path):
            if kind == b"IDAT":
                data_bytes += size
            elif kind in _TEXT_CHUNKS and size <= _LARGEST_KEPT:
                file.seek(offset)
                keyword = file.read(_LONGEST_KEYWORD).partition(b"\0")[0]
                if keyword in _KEYWORDS:
                    file.seek(offset)
                    with suppress(zlib.error, IndexError):  # a broken text does not spoil the pixels
                        texts[int(_KEYWORDS[keyword])] = _text(kind, file.read(size).partition(b"\0")[2])
            elif size <= _LARGEST_KEPT:
                file.seek(offset)
                found[kind] = file.read(size)
    return found, texts, data_bytes


def as_pillow_info(found: dict[bytes, bytes], space: str) -> dict[str, Any]:
    """The profile, Exif data and resolution, under Pillow's names."""
    info: dict[str, Any] = {"icc_profile": _profile(found, space), "exif": found.get(b"eXIf", b"")}
    with suppress(KeyError, struct.error):
        x, y, in_metres = struct.unpack(">IIB", found[b"pHYs"])
        if in_metres:
            info["dpi"] = x / _INCHES_A_METRE, y / _INCHES_A_METRE
    return info


def _text(kind: bytes, data: bytes) -> bytes:
    """UTF-8, from what follows the keyword."""
    if kind == b"iTXt":
        text = data[2:].split(b"\0", 2)[2]  # after the language and the translated keyword
        return _inflated(text) if data[0] else text
    return (_inflated(data[1:]) if kind == b"zTXt" else data).decode("latin-1").encode()


def _inflated(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LARGEST_KEPT)


def _profile(found: dict[bytes, bytes], space: str) -> bytes | None:
    """A gamma becomes a profile, which a TIFF can carry: without it the result would look unlike the scan."""
    if b"iCCP" in found:
        with suppress(zlib.error):
            return _inflated(found[b"iCCP"].partition(b"\0")[2][1:])
    is_linear = found.get(b"cICP", b"")[1:2] == _LINEAR_TRANSFER
    gamma = _FIXED_POINT if is_linear else int.from_bytes(found.get(b"gAMA", b"")[:4])
    if not gamma or gamma in _SRGB_GAMMAS or b"sRGB" in found:
        return None
    corners = found.get(b"cHRM", b"")
    stated = [value / _FIXED_POINT for value in struct.unpack(">8I", corners)] if len(corners) == 32 else [0]
    return curve_profile(space, _FIXED_POINT / gamma, stated if all(stated) else SRGB_CHROMATICITIES)
