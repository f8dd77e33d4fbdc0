"""Enlarges a detail of a scan into a file that says what it is."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from restoration.errors import InputError
from restoration.inpainting.membrane import membrane
from restoration.inpainting.upscaling import upscale
from restoration.pipeline.checks import area_of
from restoration.pipeline.tiles.grid import position
from restoration.pipeline.tiles.threads import single_threaded
from restoration.scans import Scan, open_image, open_scan, write_image
from restoration.scans.metadata import Tag
from restoration.settings.run import Settings
from restoration.tools.single_file import check_file
from restoration.windows import Window

NOTICE = "Its finest detail was inferred by software and is not evidence of the painting."
_LARGEST = 1024  # px a side, or the same area
_MARGIN = 8  # px of context


def upscale_region(scan: Path, out: Path | None, factor: int, settings: Settings) -> Path:
    """Write the region of `settings`, or else all of a small scan, `factor` times as large."""
    source = open_scan(scan, exposure=0)  # the tone plays no part
    area = area_of(source, settings)
    if area.area > _LARGEST**2:
        raise InputError(
            f"{area.shape[1]} x {area.shape[0]} px of {source.path.name} is too much to enlarge; "
            f"choose a detail of up to {_LARGEST} x {_LARGEST} px with --region."
        )
    out = (out or Path(f"{source.path.stem}-{factor}x-interpretation.tif")).expanduser()
    check_file(out, (".tif", ".tiff"), [source.path], settings.output.overwrite, _is_enlargement)
    samples = _enlarged(source, area, factor)
    statement = f"Interpretation: the region {position(area)} of a scan, enlarged {factor} times. {NOTICE}"
    like, shape = _finer(source, factor), (len(samples), samples.shape[1])
    write_image(out, lambda window: samples[window.slices], like, shape=shape, statement=statement)
    return out


def _enlarged(scan: Scan, area: Window, factor: int) -> np.ndarray:
    """Channels other than colour, and pixels that are transparent or not finite, are only repeated."""
    window = area.grown(_MARGIN).clipped(Window.whole(scan.shape))
    samples = scan.read(window)
    opaque = scan.opaque(samples)
    opaque = np.ones(window.shape, bool) if opaque is None else opaque
    with single_threaded():
        paint = upscale(
            np.moveaxis(membrane(np.moveaxis(scan.paint(samples), 2, 0).copy(), ~opaque), 0, 2), factor
        )
    samples, opaque = (array.repeat(factor, axis=0).repeat(factor, axis=1) for array in (samples, opaque))
    inner = tuple(slice(part.start * factor, part.stop * factor) for part in area.within(window))
    return scan.with_paint(samples, paint, opaque)[inner]


def _finer(scan: Scan, factor: int) -> Scan:
    """The scan's metadata, with pixels that are `factor` times smaller."""
    if scan.pixel_size_um is None:  # a placeholder such as 72 dpi must stay one
        return scan
    if scan.resolution is None or scan.resolution.pixel_size_um != scan.pixel_size_um:
        return replace(scan, pixel_size_um=scan.pixel_size_um / factor)
    resolution = replace(scan.resolution, x=scan.resolution.x * factor, y=scan.resolution.y * factor)
    return replace(scan, resolution=resolution, pixel_size_um=resolution.pixel_size_um)


def _is_enlargement(path: Path) -> bool:
    try:
        return NOTICE.encode() in open_image(path).tags.get(Tag.DESCRIPTION, b"")
    except InputError:
        return False
