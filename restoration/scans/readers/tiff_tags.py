"""What a TIFF's tags say beside its pixels: texts, scale and tone curve."""

import json
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np
from tifffile import TiffFile, TiffPage, TiffTag

from restoration.scans.colour.profiles import curve_profile
from restoration.scans.metadata import INCH, TEXT_TAGS, Resolution, Tag, Tags, micrometres

_LAYOUT_KEYS = ("shape", "axes", "truncated")  # of tifffile's JSON
_CAMERA_TAGS = {"FNumber", "FocalLength", "ExposureTime"}  # of the Exif directory


def carried_tags(page: TiffPage) -> Tags:
    """The stored bytes, since text tags come in every encoding."""
    codes = (*TEXT_TAGS, Tag.XMP, Tag.IPTC)
    tags = {int(code): _stored(page.tags[code]) for code in codes if code in page.tags}
    # tifffile writes a description of its own after the user's.
    texts = (_without_layout(_stored(tag)) for tag in page.tags.getall(Tag.DESCRIPTION) or ())
    tags[Tag.DESCRIPTION] = b"\n".join(filter(None, texts))
    return {code: value for code, value in tags.items() if value}


def _stored(tag: TiffTag) -> bytes:
    file = tag.parent.filehandle
    file.seek(tag.valueoffset)
    value = file.read(tag.valuebytecount)
    return value if tag.code == Tag.IPTC else value.rstrip(b"\0")


def _without_layout(text: bytes) -> bytes:
    """What is left of a description without the layout, which the result will not have."""
    if text.startswith((b"ImageJ=", b"SCIFIO=", b"shape=")):
        return b""
    with suppress(ValueError, ElementTree.ParseError):
        if text.startswith(b"{") and isinstance((fields := json.loads(text)).get("shape"), list):
            rest = {key: value for key, value in fields.items() if key not in _LAYOUT_KEYS}
            return json.dumps(rest, ensure_ascii=False).encode() if rest else b""
        if text.rstrip().endswith(b"OME>"):
            return ElementTree.fromstring(text).findtext("{*}Image/{*}Description", "").encode()
    return text


def profile(page: TiffPage, space: str) -> bytes | None:
    """The embedded profile, or else one made from the tone curve that TIFF 6.0 provides for."""
    table = page.tags.valueof(Tag.TRANSFER_FUNCTION)
    if page.iccprofile or table is None or space not in ("grey", "RGB"):
        return page.iccprofile
    curve = np.atleast_2d(table).mean(axis=0) / 65535
    return curve_profile(
        space, curve[np.linspace(0, len(curve) - 1, min(len(curve), 4096)).round().astype(int)]
    )


def is_from_camera(page: TiffPage) -> bool:
    exif = page.tags.valueof(Tag.EXIF)
    return isinstance(exif, dict) and not _CAMERA_TAGS.isdisjoint(exif)


def resolution(tiff: TiffFile, page: TiffPage) -> Resolution | None:
    value = page.tags.valueof
    tagged = Resolution.parse(
        value(Tag.X_RESOLUTION), value(Tag.Y_RESOLUTION), value(Tag.RESOLUTION_UNIT, INCH)
    )
    if tagged and (unit := (tiff.imagej_metadata or {}).get("unit")):  # ImageJ names its unit elsewhere
        width, height = (micrometres(1 / float(density), str(unit)) for density in (tagged.x, tagged.y))
        return Resolution.of_pixel(width, height) or tagged
    return _ome_resolution(tiff) or tagged


def _ome_resolution(tiff: TiffFile) -> Resolution | None:
    try:
        images = ElementTree.fromstring(tiff.ome_metadata or "").findall(".//{*}Pixels")
        pixels = max(images, key=lambda image: int(image.attrib["SizeX"])).attrib
        width, height = (
            micrometres(float(pixels[f"PhysicalSize{axis}"]), pixels.get(f"PhysicalSize{axis}Unit", "µm"))
            for axis in "XY"
        )
    except (ElementTree.ParseError, KeyError, ValueError):
        return None
    return Resolution.of_pixel(width, height)
