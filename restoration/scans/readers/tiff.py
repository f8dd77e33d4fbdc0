"""Opening a TIFF: which of its images is the painting, and what its tags say."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from tifffile import PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from restoration.errors import InputError
from restoration.samples import value_range
from restoration.scans.colour.encoding import (
    UNASSOCIATED,
    UNSPECIFIED,
    Encoding,
    Space,
    colour_count,
    space_of,
)
from restoration.scans.metadata import INCH, TEXT_TAGS, Resolution, Tag, Tags, valid_orientation
from restoration.scans.raster import Raster, damaged
from restoration.scans.readers.tiff_pages import logged_faults, page_at
from restoration.scans.readers.tiff_rasters import tiff_raster
from restoration.scans.scan import Scan, grey_ramp

_SPACES: dict[int, Space] = {
    PHOTOMETRIC.MINISWHITE: "min-is-white",
    PHOTOMETRIC.MINISBLACK: "grey",
    PHOTOMETRIC.RGB: "RGB",
    PHOTOMETRIC.PALETTE: "RGB",
    PHOTOMETRIC.YCBCR: "RGB",
    PHOTOMETRIC.SEPARATED: "CMYK",
    PHOTOMETRIC.CIELAB: "CIELab",
    PHOTOMETRIC.ICCLAB: "ICCLab",
}
_LARGEST_PREVIEW = 2048  # px
_OME_MICROMETRES = {"nm": 1e-3, "µm": 1.0, "um": 1.0, "mm": 1e3, "cm": 1e4}


def open_tiff(path: Path) -> Scan:
    warnings: list[str] = []
    with logged_faults() as faults, TiffFile(path) as tiff:
        pages = _main_pages(path, tiff, warnings)
        page = pages[0]
        if any("invalid" in fault and "offset" in fault for fault in faults):
            if max(page.imagelength, page.imagewidth) <= _LARGEST_PREVIEW or page.is_reduced:
                raise damaged(path, "it points to parts that are missing")  # perhaps the painting itself
            warnings.append(f"{path.name} points to tags or pages that are missing; its main image is whole.")
        raster = tiff_raster(path, pages)
        palette = _palette(path, page, warnings)
        if Tag.PHOTOSHOP_LAYERS in page.tags:
            warnings.append(f"{path.name} has Photoshop layers; the result is their flattened composite.")
        # Behind a thumbnail, the first page is often the one that describes the picture.
        described = [page] if page.offset == tiff.pages.first.offset else [page, tiff.pages.first]
        orientations = (
            each.tags[Tag.ORIENTATION].value for each in described if Tag.ORIENTATION in each.tags
        )
        return Scan(
            path,
            raster,
            _encoding(path, page, raster, palette, warnings),
            palette,
            icc=page.iccprofile,
            orientation=valid_orientation(next(orientations, 1)),
            resolution=_ome_resolution(tiff) or _resolution(page),
            tags={code: value for each in reversed(described) for code, value in _tags(each).items()},
            warnings=tuple(warnings),
        )


def _main_pages(path: Path, tiff: TiffFile, warnings: list[str]) -> list[TiffPage]:
    """The largest image: one page, or one for each channel."""
    if not tiff.pages or not tiff.series:
        raise damaged(path, "no image directory can be read")
    main, *others = sorted(tiff.series, key=_area, reverse=True)
    sizes = dict(zip(main.axes, main.shape, strict=True))
    count = int(np.prod([size for axis, size in sizes.items() if axis not in "YXSC"]))
    count += sum(_area(other) == _area(main) and not other.keyframe.subfiletype for other in others)
    if count > 1 and main.kind == "generic" and main.keyframe.subifds:
        # Pages with previews of their own are separate pictures, not the planes of one.
        warnings.append(f"{path.name} holds {count} pictures; the first is used, as viewers show it.")
        return [main.keyframe]
    if count > 1:
        raise InputError(
            f"{path} holds {count} images of the same size, so the painting is ambiguous; "
            "save the one to restore as a file of its own."
        )
    if any(not other.keyframe.subfiletype for other in others):
        size = f"{main.keyframe.imagewidth} x {main.keyframe.imagelength}"
        warnings.append(f"{path.name} holds several images; the largest, of {size} px, is used.")
    pages = [page for page in main.pages if page is not None and page.parent is tiff]
    if len(pages) < len(main.pages) or sum(page.size for page in pages) < main.size:
        raise InputError(f"{path} has channels that are missing or kept in other files; save it as one TIFF.")
    return [page_at(tiff, page.offset) for page in pages]


def _area(series: TiffPageSeries) -> int:
    return series.keyframe.imagelength * series.keyframe.imagewidth


def _palette(path: Path, page: TiffPage, warnings: list[str]) -> np.ndarray | None:
    if page.photometric == PHOTOMETRIC.PALETTE:
        if page.colormap is None:
            raise damaged(path, "its palette is missing")
        warnings.append(f"{path.name} has a palette; the result is RGB, since a fill needs new colours.")
        colours = np.ascontiguousarray(page.colormap.T)
        if colours.max() < 256:  # against the standard, but common
            return colours.astype(np.uint8)
        eight_bits = not (colours % 257).any() or not (colours % 256).any()
        return (colours >> 8).astype(np.uint8) if eight_bits else colours
    if page.bitspersample < 8:
        warnings.append(f"{path.name} has {page.bitspersample}-bit samples; the result has 8 bits.")
        return grey_ramp(page.bitspersample)
    return None


def _encoding(
    path: Path, page: TiffPage, raster: Raster, palette: np.ndarray | None, warnings: list[str]
) -> Encoding:
    channels = raster.channels + (0 if palette is None else palette.shape[1] - 1)
    space = _SPACES.get(page.photometric if Tag.PHOTOMETRIC in page.tags else PHOTOMETRIC.MINISBLACK)
    unsigned = raster.dtype.kind == "u" and page.bitspersample in (8, 16)
    if space is None or channels < colour_count(space, channels) or ("Lab" in space and not unsigned):
        name = getattr(page.photometric, "name", page.photometric)
        raise InputError(
            f"{path} holds the unsupported colour type {name}; export it as an RGB or grey TIFF."
        )
    kinds = [int(kind) if kind <= UNASSOCIATED else UNSPECIFIED for kind in page.extrasamples]
    if space == "grey" and not any(kinds) and Tag.PHOTOSHOP not in page.tags:
        space = space_of(channels)  # Photoshop's extra channels are saved selections; others' are bands
    extras = channels - colour_count(space, channels)
    if space == "RGB" and extras == 1 and not kinds:
        kinds = [UNASSOCIATED]  # as libtiff takes it
    low, high = value_range(np.empty(0, (raster if palette is None else palette).dtype))
    if (
        palette is None
        and raster.dtype.kind == "u"
        and (bits := _bits_used(page)) < 8 * raster.dtype.itemsize
    ):
        high = 2.0**bits - 1
        warnings.append(
            f"{path.name} has {bits}-bit samples; the result keeps their values, up to {high:.0f}, in "
            f"{8 * raster.dtype.itemsize} bits, and looks dark in viewers that ignore its MaxSampleValue tag."
        )
    return Encoding(space, low, high, tuple((kinds + [UNSPECIFIED] * extras)[:extras]))


def _bits_used(page: TiffPage) -> int:
    """Other programs put statistics in MaxSampleValue, so only our own is believed."""
    if Tag.MAX_SAMPLE_VALUE in page.tags and page.software.startswith("painting-restoration"):
        return int(np.max(page.tags[Tag.MAX_SAMPLE_VALUE].value)).bit_length()
    return page.bitspersample


def _tags(page: TiffPage) -> Tags:
    """The stored bytes, since text tags come in every encoding."""
    tags, file = {}, page.parent.filehandle
    for code in (*TEXT_TAGS, Tag.XMP, Tag.IPTC):
        if (tag := page.tags.get(code)) is not None:
            file.seek(tag.valueoffset)
            value = file.read(tag.valuebytecount)
            tags[code] = value if code == Tag.IPTC else value.rstrip(b"\0")
    if page.is_ome or page.is_imagej or page.is_shaped:  # it describes a layout that the result will not have
        tags.pop(Tag.DESCRIPTION, None)
    return {code: value for code, value in tags.items() if value}


def _resolution(page: TiffPage) -> Resolution | None:
    value = page.tags.valueof
    return Resolution.parse(
        value(Tag.X_RESOLUTION), value(Tag.Y_RESOLUTION), value(Tag.RESOLUTION_UNIT, INCH)
    )


def _ome_resolution(tiff: TiffFile) -> Resolution | None:
    try:
        images = ElementTree.fromstring(tiff.ome_metadata or "").findall(".//{*}Pixels")
        pixels = max(images, key=lambda image: int(image.attrib["SizeX"])).attrib
        width, height = (
            float(pixels[f"PhysicalSize{axis}"])
            * _OME_MICROMETRES[pixels.get(f"PhysicalSize{axis}Unit", "µm")]
            for axis in "XY"
        )
    except (ElementTree.ParseError, KeyError, ValueError):
        return None
    return Resolution.of_pixel(width, height)
