"""What a TIFF's tags say beside its pixels: texts, scale and tone curve."""

import json
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from tifffile import TiffFile, TiffPage

from restoration.scans.colour.profiles import curve_profile
from restoration.scans.embedded.directories import TiffStructure
from restoration.scans.embedded.reading import Metadata
from restoration.scans.metadata import INCH, Resolution, Tag, micrometres

_LAYOUT_KEYS = ("shape", "axes", "truncated")  # of tifffile's JSON
_IMAGEJ_METADATA = 50839


def read_metadata(tiff: TiffFile, pages: list[TiffPage]) -> Metadata:
    """Of the painting's page, and then of others that describe it. Only the first gives the resolution."""
    metadata = Metadata()
    with Path(tiff.filehandle.path).open("rb") as file:
        structure = TiffStructure.of(file)
        for page in pages:
            # A page may have two descriptions: tifffile writes one of its own after the user's.
            for tag in page.tags.getall(Tag.DESCRIPTION) or ():
                file.seek(tag.valueoffset)
                text = file.read(tag.valuebytecount).rstrip(b"\0")
                if text.rstrip().endswith(b"OME>"):
                    metadata.add_ome(text)
                else:
                    metadata.add_tag(Tag.DESCRIPTION, _without_layout(text))
            with metadata.unless_damaged("tags"):
                metadata.add_directory(
                    structure, page.offset, skipped=frozenset((Tag.DESCRIPTION, _IMAGEJ_METADATA))
                )
    metadata.resolutions = [_resolution(tiff, pages[0])]
    if isinstance(labels := (tiff.imagej_metadata or {}).get("Labels"), list):
        metadata.add_bands(labels)
    if notes := (tiff.imagej_metadata or {}).get("Info"):
        metadata.add_text("Info", str(notes).encode(errors="replace"))
    return metadata


def _without_layout(text: bytes) -> bytes:
    """What is left of a description without the layout, which the result will not have."""
    if text.startswith((b"ImageJ=", b"SCIFIO=", b"shape=")):
        return b""
    with suppress(ValueError):
        if text.startswith(b"{") and isinstance((fields := json.loads(text)).get("shape"), list):
            rest = {key: value for key, value in fields.items() if key not in _LAYOUT_KEYS}
            return json.dumps(rest, ensure_ascii=False).encode() if rest else b""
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


def _resolution(tiff: TiffFile, page: TiffPage) -> Resolution | None:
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
