"""The TIFF tags in which metadata is kept, and a scan's resolution."""

import math
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Any

from restoration.version import __version__

STATEMENT = "Virtual restoration: damage was filled by software. This is not a record of the object's state."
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
    GDAL_METADATA = 42112
    GDAL_NODATA = 42113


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
    Tag.GDAL_METADATA,
    Tag.GDAL_NODATA,
)
WINDOWS_TAGS = range(40091, 40096)  # title, comment, author, keywords and subject, in UTF-16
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
# Placeholders that software writes: screen resolutions, also doubled, and libvips's 1 px/mm.
_SOFTWARE_DPI = (72, 96, 144, 192, 25.4)
_CAMERA_DPI = (180, 240, 300, 314, 350)  # placeholders of cameras and raw converters
_DPI_ROUNDING = 0.2  # dpi; the error of such a value after conversion to centimetres
_SCREENS_A_CENTIMETRE = (28, 37, 38, 72, 96)  # screen resolutions, rounded or with the wrong unit
_LEAST_DPI = 3  # 1 pixel an inch or a centimetre is a placeholder too

Tags = dict[int, bytes]  # by TIFF tag number, as stored; Tag.EXIF holds that directory with a TIFF header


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
        """From a pixel's size in µm. None unless both sides are positive."""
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
        """x and y as (numerator, denominator), for a pyramid level that is `factor` times smaller."""
        x, y = (_rational(value / factor).as_integer_ratio() for value in (self.x, self.y))
        return x, y


def _is_among(dpi: float, usual: tuple[float, ...]) -> bool:
    return any(abs(dpi - each) < _DPI_ROUNDING for each in usual)


def micrometres(size: float, unit: str) -> float:
    """A pixel's stated size in µm. 0 if the unit is no length, and for the placeholder, which is 1 of any."""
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
