"""What a scan says about itself, and what the result adds to it."""

import math
import re
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from html import escape
from typing import Any

from restoration.version import __version__

STATEMENT = "Virtual restoration: cracks were filled by software. This is not a record of the object's state."
SOFTWARE = f"painting-restoration {__version__}"


class Tag(IntEnum):
    """Numbers of TIFF tags, which Exif shares."""

    PHOTOMETRIC = 262
    DOCUMENT_NAME = 269
    DESCRIPTION = 270
    MAKE = 271
    MODEL = 272
    ORIENTATION = 274
    MAX_SAMPLE_VALUE = 281
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PAGE_NAME = 285
    RESOLUTION_UNIT = 296
    TRANSFER_FUNCTION = 301
    DATE_TIME = 306
    ARTIST = 315
    HOST_COMPUTER = 316
    TILE_OFFSETS = 324
    TILE_BYTE_COUNTS = 325
    YCBCR_COEFFICIENTS = 529
    REFERENCE_BLACK_WHITE = 532
    XMP = 700
    COPYRIGHT = 33432
    IPTC = 33723
    PHOTOSHOP = 34377
    EXIF = 34665
    PHOTOSHOP_LAYERS = 37724


TEXT_TAGS = (
    Tag.DOCUMENT_NAME,
    Tag.DESCRIPTION,
    Tag.MAKE,
    Tag.MODEL,
    Tag.PAGE_NAME,
    Tag.DATE_TIME,
    Tag.ARTIST,
    Tag.HOST_COMPUTER,
    Tag.COPYRIGHT,
)
NO_UNIT, INCH, CENTIMETRE = 1, 2, 3
_MICROMETRES = {INCH: 25400, CENTIMETRE: 10000}
_LENGTHS = {  # in µm, under the names of OME-Zarr, OME-TIFF and ImageJ
    1e-4: ("angstrom", "Å"),
    1e-3: ("nanometer", "nm"),
    1.0: ("micrometer", "µm", "μm", "um", "micron", "microns", "\\u00B5m"),
    1e3: ("millimeter", "mm"),
    1e4: ("centimeter", "cm"),
    1e5: ("decimeter", "dm"),
    1e6: ("meter", "m"),
    25_400.0: ("inch", "in"),
    304_800.0: ("foot", "ft"),
}
# What software writes when it knows nothing: a screen's, also doubled, and libvips's 1 px/mm.
_SOFTWARE_DPI = (72, 96, 144, 192, 25.4)
_CAMERA_DPI = (180, 240, 300, 314, 350)  # and cameras and raw converters, which never know the distance
_DPI_ROUNDING = 0.2  # what a detour through centimetres does to those
_SCREENS_A_CENTIMETRE = (28, 37, 38, 72, 96)  # in whole numbers, or with the wrong unit
_LEAST_DPI = 3  # 1 pixel an inch or a centimetre is a placeholder too

_XMP_START = '<rdf:Description rdf:about="" xmlns:restoration="urn:painting-restoration:1:">'
_XMP_STATEMENT = re.compile(f"{_XMP_START}.*?</rdf:Description>".encode(), re.DOTALL)
_EMPTY_XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF></x:xmpmeta>'
)

Tags = dict[int, bytes]  # by TIFF tag number, as stored


@dataclass(frozen=True)
class Resolution:
    """Pixels a unit, as TIFF stores them."""

    x: Fraction
    y: Fraction
    unit: int

    @classmethod
    def parse(cls, x: Any, y: Any, unit: Any) -> "Resolution | None":
        """From numbers or (numerator, denominator) pairs. None if they are missing or make no sense."""
        try:
            across, down = (_rational(value) for value in (x, y or x))
        except (TypeError, ValueError, ZeroDivisionError, OverflowError):
            return None
        if not all(1e-6 < value < 2**31 for value in (across, down)):
            return None
        return cls(across, down, int(unit) if unit in _MICROMETRES else NO_UNIT)

    @classmethod
    def of_pixel(cls, width_um: float, height_um: float) -> "Resolution | None":
        return (
            cls.parse(1e4 / width_um, 1e4 / height_um, CENTIMETRE) if min(width_um, height_um) > 0 else None
        )

    @property
    def pixel_size_um(self) -> float | None:
        """None for a placeholder: a scale bar drawn from 72 dpi would mislead."""
        if self.unit == NO_UNIT:
            return None
        size = _MICROMETRES[self.unit] / math.sqrt(self.x * self.y)
        dpi = _MICROMETRES[INCH] / size
        of_a_screen = self.unit == CENTIMETRE and self.x in _SCREENS_A_CENTIMETRE
        return None if dpi < _LEAST_DPI or of_a_screen or _is_among(dpi, _SOFTWARE_DPI) else size

    @property
    def is_camera_default(self) -> bool:
        size = self.pixel_size_um
        return size is not None and _is_among(_MICROMETRES[INCH] / size, _CAMERA_DPI)

    def reduced(self, factor: int) -> tuple[tuple[int, int], tuple[int, int]]:
        """The two TIFF rationals of a pyramid level."""
        x, y = (_rational(value / factor).as_integer_ratio() for value in (self.x, self.y))
        return x, y


def _is_among(dpi: float, usual: tuple[float, ...]) -> bool:
    return any(abs(dpi - each) < _DPI_ROUNDING for each in usual)


def micrometres(size: float, unit: str) -> float:
    """A pixel's stated size. 0 if the unit is no length, and for the placeholder, which is 1 of any."""
    name = unit.replace("metre", "meter")
    return 0.0 if size == 1 else size * next((um for um, names in _LENGTHS.items() if name in names), 0.0)


def _rational(value: Any) -> Fraction:
    """The nearest fraction whose terms fit in 32 bits."""
    exact = Fraction(*map(int, value)) if isinstance(value, tuple | list) else Fraction(value)
    if max(exact.as_integer_ratio()) < 2**32:
        return exact
    return exact.limit_denominator(max(2**31 // math.ceil(abs(exact)), 1))


def valid_orientation(value: Any) -> int:
    return int(value) if isinstance(value, int) and 1 <= value <= 8 else 1


def with_statement(tags: Tags, statement: str) -> Tags:
    """The source's tags, with a statement in the description and the XMP packet: viewers show either."""
    description, xmp = tags.get(Tag.DESCRIPTION, b""), tags.get(Tag.XMP) or _EMPTY_XMP
    if statement.encode() not in description:
        description = b"\n".join(filter(None, (description, statement.encode())))
    if old := _XMP_STATEMENT.search(xmp):  # XMP allows a property only once
        xmp = xmp.replace(old[0], b"")
    text = escape(statement, quote=False)
    new = f"{_XMP_START}<restoration:Statement>{text}</restoration:Statement></rdf:Description>"
    return {
        **tags,
        Tag.DESCRIPTION: description,
        Tag.XMP: xmp.replace(b"</rdf:RDF>", f"{new}</rdf:RDF>".encode(), 1),
    }
