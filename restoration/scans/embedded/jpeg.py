"""The metadata in a JPEG's segments. Pillow reads only some, and no more than the first 64 kB of XMP."""

import struct
from collections import defaultdict

from restoration.scans.embedded.reading import EXIF_PREFIX, Metadata
from restoration.scans.metadata import CENTIMETRE, INCH, Resolution, Tag

APP0, APP1, APP2, APP11, APP12, APP13, APP14, APP15, COMMENT = (
    0xE0,
    0xE1,
    0xE2,
    0xEB,
    0xEC,
    0xED,
    0xEE,
    0xEF,
    0xFE,
)
_STORAGE_SEGMENTS = (APP0, APP2, APP14)  # previews, the profile and the colour transform
_XMP, _EXTENDED_XMP = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
_EXTENSION_HEADER = struct.Struct(">32s4xI")  # the packet's digest, and this part's offset in it
_PHOTOSHOP, _SAVE_FOR_WEB = b"Photoshop 3.0\0", b"Ducky"
_SAVE_FOR_WEB_TAGS = {2: Tag.DESCRIPTION, 3: Tag.COPYRIGHT}
_JFIF_UNITS = {1: INCH, 2: CENTIMETRE}  # 0 gives only the shape of a pixel


def jpeg_metadata(segments: list[tuple[int, bytes]]) -> Metadata:
    """`segments` are the marker and content of each."""
    metadata, exif, resources = Metadata(), b"", b""
    extensions: dict[bytes, dict[int, bytes]] = defaultdict(dict)
    comments = [content for marker, content in segments if marker == COMMENT]
    for marker, content in segments:
        with metadata.unless_damaged(f"APP{marker - APP0} segment"):
            if marker == APP0 and content.startswith(b"JFIF\0"):
                unit, x, y = struct.unpack_from(">BHH", content, 7)
                metadata.resolutions += (
                    [Resolution.parse(x, y, _JFIF_UNITS[unit])] if unit in _JFIF_UNITS else []
                )
            elif marker == APP1 and content.startswith(EXIF_PREFIX[:-1]):
                exif += content[len(EXIF_PREFIX) :]
            elif marker == APP1 and content.startswith(_XMP):
                metadata.add_xmp(content.removeprefix(_XMP))
            elif marker == APP1 and content.startswith(_EXTENDED_XMP):
                digest, offset = _EXTENSION_HEADER.unpack_from(content, len(_EXTENDED_XMP))
                extensions[digest][offset] = content[len(_EXTENDED_XMP) + _EXTENSION_HEADER.size :]
            elif marker == APP13 and content.startswith(_PHOTOSHOP):
                resources += content.removeprefix(_PHOTOSHOP)
            elif marker == APP12 and content.startswith(_SAVE_FOR_WEB):
                _add_save_for_web(metadata, content.removeprefix(_SAVE_FOR_WEB))
            elif APP0 <= marker <= APP15 and marker not in _STORAGE_SEGMENTS:
                is_jumbf = marker == APP11 and content.startswith(b"JP")
                metadata.dropped.append(
                    "content credentials" if is_jumbf else f"an APP{marker - APP0} segment"
                )
    if exif:
        metadata.add_exif(exif)
    metadata.add_photoshop(resources)
    for parts in extensions.values():
        metadata.add_xmp(b"".join(parts[offset] for offset in sorted(parts)))
    for comment in comments:
        metadata.add_comment(comment)
    return metadata


def _add_save_for_web(metadata: Metadata, block: bytes) -> None:
    """Photoshop's own segment: numbered fields, whose texts are a length and then UTF-16."""
    while len(block) > 4:
        number, size = struct.unpack_from(">HH", block)
        if number in _SAVE_FOR_WEB_TAGS:
            metadata.add_tag(_SAVE_FOR_WEB_TAGS[number], block[8 : 4 + size].decode("utf-16-be").encode())
        block = block[4 + size :]
