"""From a path to a scan. The first bytes decide the format, not the name."""

import hashlib
import math
import os
import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from restoration.errors import InputError
from restoration.samples import HEADROOM, value_range
from restoration.scans import raster
from restoration.scans.colour import profiles
from restoration.scans.colour.encoding import Encoding
from restoration.scans.colour.exposure import judge_tone
from restoration.scans.colour.tone import Tone
from restoration.scans.colour.transparency import judge_alpha
from restoration.scans.raster import reading, unusable_samples
from restoration.scans.readers import jpeg2000, photos, png
from restoration.scans.readers.sampling import read_sample, sample_windows
from restoration.scans.readers.tiff import open_tiff
from restoration.scans.scan import Scan
from restoration.tasks import MapTasks
from restoration.windows import Window

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ZARR_HEADERS = ("zarr.json", ".zarray", ".zgroup")
_FILE_MANAGER_FILES = (".DS_Store", "Thumbs.db")  # which opening a folder creates
_FILES_A_TASK = 64
_SMALL_FORMATS = {"BMP": rb"BM.{12}[\x0c-\x7c]\0\0\0", "GIF": rb"GIF8[79]a", "WEBP": rb"RIFF....WEBP"}
_UNSUPPORTED = {
    b"8BPS": "a Photoshop document",
    b"%PDF": "a PDF",
    b"\0\0\0\x0cJXL": "a JPEG XL file",
    b"\xff\x0a": "a JPEG XL file",
    b"v/1\x01": "an OpenEXR file",
    b"PK\x03\x04": "a ZIP archive",
    b"gimp xcf": "a GIMP document",
    b"version https://git-lfs": "a Git LFS pointer",
}


def open_scan(path: str | os.PathLike[str], *, curve: str = "auto", exposure: float | None = None) -> Scan:
    """Open the image of a painting, a file or a Zarr folder. Raises InputError.

    `curve` is "auto", "srgb" or "linear". `exposure` is the number of stops by which detection and the report
    brighten the scan, or None to estimate it.
    """
    return judged(open_image(path), curve=curve, exposure=exposure)


def judged(scan: Scan, *, curve: str, exposure: float | None) -> Scan:
    """An image from `open_image`, with transparency, tone and no-data limits judged from a sample."""
    if scan.dtype.kind != "f" and scan.dtype.itemsize > 4:  # 64-bit integers occur only in masks
        raise unusable_samples(scan.path, scan.dtype)
    encoding = replace(scan.encoding, headroom=HEADROOM)
    remarks: list[str] = []
    if encoding.has_alpha:
        encoding, remarks = judge_alpha(read_sample(scan), encoding, declared=scan.alpha_is_declared)
        if scan.space_without_alpha and not encoding.has_alpha:
            encoding, remarks = replace(encoding, space=scan.space_without_alpha, extras=()), []
    area = sum(window.area for window in sample_windows(scan.shape))
    tone, tone_remarks = judge_tone(
        read_sample(scan), area, encoding, scan.tone.profile, curve=curve, exposure=exposure
    )
    encoding = replace(encoding, headroom=HEADROOM / tone.stretch)
    remarks += tone_remarks + _no_data_remarks(scan, encoding)
    if scan.dropped:
        remarks.append(f"has metadata that the result will lack: {', '.join(scan.dropped)}")
    warnings = (f"{scan.path.name} {remark}." for remark in remarks)
    return replace(scan, encoding=encoding, tone=tone, warnings=(*scan.warnings, *warnings))


def _no_data_remarks(scan: Scan, encoding: Encoding) -> list[str]:
    """A warning of a finite no-data value in the sample. NaN and infinity need none."""
    if scan.dtype.kind == "u" and scan.dtype.itemsize <= 2 and encoding.headroom == HEADROOM:
        return []
    for samples in read_sample(scan):
        if (missing := encoding.no_data(samples)) is not None:
            colours = samples[missing][:, : encoding.colours(scan.channels)].astype(np.float64)
            if (values := colours[np.isfinite(colours).all(axis=1)].ravel()).size:
                extreme = values[np.abs(values).argmax()]
                return [f"has values far outside its range, such as {extreme:g}, which are taken as no data"]
    return []


def open_image(path: str | os.PathLike[str]) -> Scan:
    """Check an image against its own header, and describe it as it declares itself. Raises InputError.

    Every finite sample counts as data, since a mask may hold any labels.
    """
    path = Path(path).expanduser().absolute()
    with reading(path):
        scan = _open_folder(path) if path.is_dir() else _open_file(path)
        if not scan.needs_staging:
            scan.read(Window(0, 0, 1, 1))  # a codec that fails should do so before the work starts
        if (scan.dtype.kind != "u" or scan.dtype.itemsize > 2) and "Lab" not in scan.colour:
            low, high = value_range(_range_sample(scan))
            scan = replace(scan, encoding=replace(scan.encoding, low=low, high=high))
    scan = _with_scale(replace(scan, encoding=replace(scan.encoding, headroom=math.inf)))
    if scan.icc and not profiles.is_usable(scan.icc, scan.encoding):
        warning = f"The ICC profile of {path.name} is damaged or does not suit its channels, and is ignored."
        return replace(scan, warnings=(*scan.warnings, warning))
    return replace(scan, tone=Tone(profile=scan.icc))


def _with_scale(scan: Scan) -> Scan:
    if not scan.resolution:
        return scan
    if scan.is_from_camera and scan.resolution.is_camera_default:
        warning = (
            f"{scan.path.name} is a photograph with a camera's default resolution, which is not taken for "
            "its scale; give the true one with --scale."
        )
        return replace(scan, warnings=(*scan.warnings, warning))
    return replace(scan, pixel_size_um=scan.resolution.pixel_size_um)


def _open_folder(path: Path) -> Scan:
    if not any((path / name).is_file() for name in _ZARR_HEADERS):
        raise InputError(
            f"{path} is a folder but not a Zarr image; give one scan, or list many in a manifest."
        )
    from restoration.scans.readers.zarrs import open_zarr  # zarr is slow to import

    return open_zarr(path)


def _open_file(path: Path) -> Scan:
    if not path.stat().st_size or not path.is_file():
        raise InputError(f"{path} is empty or not an ordinary file; copy or export the image again.")
    with path.open("rb") as file:
        head = file.read(32)
    if head.startswith(_TIFF_SIGNATURES):
        return open_tiff(path)
    if head.startswith(b"\xff\xd8\xff"):
        return photos.open_jpeg(path)
    if head.startswith(png.SIGNATURE):
        return png.open_png(path)
    if head.startswith(jpeg2000.SIGNATURES):
        return jpeg2000.open_jpeg2000(path)
    for name, signature in _SMALL_FORMATS.items():
        if re.match(signature, head, re.DOTALL):
            return photos.open_small_format(path, name)
    for signature, name in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise InputError(f"{path} is {name}, which is not supported; give the image as a flattened TIFF.")
    raise InputError(f"{path} is not an image that can be read; give a TIFF, Zarr, JPEG, JPEG 2000 or PNG.")


def _range_sample(scan: Scan) -> np.ndarray:
    """Colour samples from all over a scan whose type does not tell its range."""
    colours = scan.encoding.colours(scan.channels)
    if scan.raster.nbytes <= 4 * raster.BLOCK_BYTES:
        return scan.read(Window.whole(scan.shape))[..., :colours]
    return np.concatenate([part.reshape(-1, scan.channels) for part in read_sample(scan)])[None, :, :colours]


def checksum(path: str | os.PathLike[str], map_tasks: MapTasks = map) -> str:
    """SHA-256 of a file. For a Zarr folder, of a line "digest  name" for each file, sorted by name.

    Only a folder's can be shared out, through `map_tasks`.
    """
    path = Path(path)
    with reading(path):
        if not path.is_dir():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        files = (each for each in path.rglob("*") if each.is_file() and each.name not in _FILE_MANAGER_FILES)
        names = sorted(each.relative_to(path).as_posix() for each in files)
    batches = [names[start : start + _FILES_A_TASK] for start in range(0, len(names), _FILES_A_TASK)]
    digest = hashlib.sha256()
    for lines in map_tasks(partial(_checksum_lines, path), batches):
        digest.update(lines)
    return digest.hexdigest()


def _checksum_lines(folder: Path, names: list[str]) -> bytes:
    return b"".join(os.fsencode(f"{checksum(folder / name)}  {name}\n") for name in names)
