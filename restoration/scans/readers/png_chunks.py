"""What a PNG's chunks say beside the pixels. Pillow refuses a file with over 1 MB of text or profile."""

import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from restoration.scans.colour.profiles import SRGB_CHROMATICITIES, curve_profile
from restoration.scans.embedded.reading import Metadata
from restoration.scans.raster import damaged
from restoration.scans.readers.photos import resolution_in_dpi

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_LARGEST_KEPT = 64 * 2**20  # bytes of a text or a profile
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_XMP_KEYWORD, _RAW_PROFILE = "XML:com.adobe.xmp", "Raw profile type "
# ImageMagick, GIMP and exiftool store blocks of metadata as texts, in hexadecimal.
_RAW_PROFILES = {
    "exif": Metadata.add_exif,
    "app1": Metadata.add_exif,
    "iptc": Metadata.add_iptc,
    "xmp": Metadata.add_xmp,
    "8bim": Metadata.add_photoshop,
}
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


def read_header(path: Path) -> tuple[dict[bytes, bytes], Metadata, int]:
    """The chunks that describe the image by their kind, the metadata, and the bytes of pixel data."""
    found: dict[bytes, bytes] = {}
    texts, metadata, data_bytes = [], Metadata(), 0
    with path.open("rb") as file:
        for kind, offset, size in chunks(path):
            file.seek(offset)
            if kind == b"IDAT":
                data_bytes += size
            elif size > _LARGEST_KEPT:
                metadata.dropped.append("a very large chunk")
            elif kind in _TEXT_CHUNKS:
                texts.append((kind, file.read(size)))
            else:
                found[kind] = file.read(size)
    with suppress(KeyError, struct.error):
        x, y, in_metres = struct.unpack(">IIB", found[b"pHYs"])
        if in_metres:
            metadata.resolutions.append(resolution_in_dpi(x / _INCHES_A_METRE, y / _INCHES_A_METRE))
    if exif := found.get(b"eXIf") or found.get(b"exIf"):  # its name before it became standard
        metadata.add_exif(exif)
    if b"caBX" in found:
        metadata.dropped.append("content credentials")
    for kind, content in texts:
        keyword, _, rest = content.partition(b"\0")
        with metadata.unless_damaged("PNG text"):
            _add_text(metadata, found, keyword.decode("latin-1"), _text(kind, rest))
    return found, metadata, data_bytes


def _add_text(metadata: Metadata, found: dict[bytes, bytes], keyword: str, text: bytes) -> None:
    if keyword == _XMP_KEYWORD:
        metadata.add_xmp(text)
    elif keyword.startswith(_RAW_PROFILE):
        name = keyword.removeprefix(_RAW_PROFILE).lower()
        digits = re.sub(rb"^\n.*\n\s*\d+\s*\n", b"", text, count=1)  # after a name and a length
        block = bytes.fromhex(b"".join(digits.split()).decode())
        if name in ("icc", "icm"):
            found.setdefault(b"iCCP", b"\0\0" + zlib.compress(block))
        elif name == "app1" and block.startswith(b"http:"):
            metadata.add_xmp(block)
        elif name in _RAW_PROFILES:
            _RAW_PROFILES[name](metadata, block)
        else:
            metadata.dropped.append(f"the raw profile {name!r}")
    else:
        metadata.add_text(keyword, text)


def _text(kind: bytes, data: bytes) -> bytes:
    """UTF-8, from what follows the keyword."""
    if kind == b"iTXt":
        text = data[2:].split(b"\0", 2)[2]  # after the language and the translated keyword
        return _inflated(text) if data[0] else text
    text = _inflated(data[1:]) if kind == b"zTXt" else data
    try:
        return text.decode().encode()  # the standard says Latin-1, but many programs write UTF-8
    except UnicodeDecodeError:
        return text.decode("latin-1").encode()


def _inflated(data: bytes) -> bytes:
    return zlib.decompressobj().decompress(data, _LARGEST_KEPT)


def profile(found: dict[bytes, bytes], space: str) -> bytes | None:
    """The embedded ICC profile, or one made from the gamma, so that the result looks like the scan."""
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
