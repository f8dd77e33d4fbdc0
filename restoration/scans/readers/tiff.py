"""Opening a TIFF: which of its images is the painting, and what its tags say."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from tifffile import PHOTOMETRIC, TiffFile, TiffPage, TiffPageSeries

from restoration.errors import InputError
from restoration.samples import value_range
from restoration.scans.colour.encoding import (
    FLOAT_LAB,
    UNASSOCIATED,
    UNSPECIFIED,
    Encoding,
    Space,
    colour_count,
    space_of,
)
from restoration.scans.metadata import Tag
from restoration.scans.raster import Raster, damaged, unsupported
from restoration.scans.readers import tiff_tags
from restoration.scans.readers.tiff_pages import logged_faults, page_at, with_compact_index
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
        metadata = tiff_tags.read_metadata(tiff, described)
        encoding = _encoding(path, page, raster, palette)
        is_packed = palette is None and page.bitspersample < 8 * raster.dtype.itemsize
        scan = Scan(
            path,
            raster,
            encoding,
            palette,
            icc=tiff_tags.profile(page, encoding.space),
            alpha_is_declared=bool(page.extrasamples),
            bits=page.bitspersample if is_packed else None,
        )
    return metadata.describe(replace(scan, warnings=(*warnings, *scan.depth_warnings)))


def _main_pages(path: Path, tiff: TiffFile, warnings: list[str]) -> list[TiffPage]:
    """The largest image: one page, or one for each channel."""
    if tiff.pages:
        with_compact_index(tiff.pages.first)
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


def _encoding(path: Path, page: TiffPage, raster: Raster, palette: np.ndarray | None) -> Encoding:
    channels = raster.channels + (0 if palette is None else palette.shape[1] - 1)
    space = _SPACES.get(page.photometric if Tag.PHOTOMETRIC in page.tags else PHOTOMETRIC.MINISBLACK)
    if space is None or channels < colour_count(space, channels):
        raise unsupported(path, f"the colour type {getattr(page.photometric, 'name', page.photometric)}")
    is_float_lab = space == "CIELab" and raster.dtype.kind == "f"
    may_be_lab = raster.dtype.kind in ("iu" if space == "CIELab" else "u") and page.bitspersample in (8, 16)
    if "Lab" in space and not (may_be_lab or is_float_lab):
        raise unsupported(path, f"Lab samples of type {raster.dtype}")
    kinds = [int(kind) if kind <= UNASSOCIATED else UNSPECIFIED for kind in page.extrasamples]
    if space == "grey" and not any(kinds) and (Tag.PHOTOSHOP not in page.tags or _is_ours(page)):
        space = space_of(channels)  # Photoshop's extra channels are saved selections; others' are bands
    extras = channels - colour_count(space, channels)
    if space == "RGB" and extras == 1 and not kinds:
        kinds = [UNASSOCIATED]  # as libtiff takes it, to be checked against its content
    low, high = value_range(np.empty(0, (raster if palette is None else palette).dtype))
    if is_float_lab:
        low, high = FLOAT_LAB
    elif palette is None and raster.dtype.kind == "u":
        high = 2.0 ** _bits_used(page) - 1
    return Encoding(space, low, high, tuple((kinds + [UNSPECIFIED] * extras)[:extras]))


def _is_ours(page: TiffPage) -> bool:
    return page.software.startswith("painting-restoration")


def _bits_used(page: TiffPage) -> int:
    """Other programs put statistics in MaxSampleValue, so only our own is believed."""
    if Tag.MAX_SAMPLE_VALUE in page.tags and _is_ours(page):
        return int(np.max(page.tags[Tag.MAX_SAMPLE_VALUE].value)).bit_length()
    return page.bitspersample
