"""From a path to a scan. The first bytes decide the format, not the name."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from restoration.errors import InputError
from restoration.samples import value_range
from restoration.scans import raster
from restoration.scans.colour import profiles
from restoration.scans.raster import reading
from restoration.scans.readers import photos, png
from restoration.scans.readers.tiff import open_tiff
from restoration.scans.scan import Scan
from restoration.windows import Window

_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ZARR_HEADERS = ("zarr.json", ".zarray", ".zgroup")
_SMALL_FORMATS = {"BMP": (0, b"BM"), "GIF": (0, b"GIF8"), "WEBP": (8, b"WEBP")}
_SAMPLED_SIDE = 512  # px, of the sample that gives a range, if the scan is read in one pass
_SAMPLED_WINDOW = 64  # px, of each part of that sample otherwise
_UNSUPPORTED = {
    b"8BPS": "a Photoshop document",
    b"%PDF": "a PDF",
    b"\0\0\0\x0cjP": "a JPEG 2000 file",
    b"gimp xcf": "a GIMP document",
    b"version https://git-lfs": "a Git LFS pointer",
}


def open_scan(path: str | os.PathLike[str]) -> Scan:
    """Check a TIFF, Zarr, JPEG or PNG against its own header, and describe it. Raises InputError."""
    path = Path(path).expanduser().absolute()
    with reading(path):
        scan = _open_folder(path) if path.is_dir() else _open_file(path)
        if not scan.needs_staging:
            scan.read(Window(0, 0, 1, 1))  # a codec that fails should do so before the work starts
        if scan.dtype.kind == "f" or scan.dtype.itemsize > 2:
            low, high = value_range(_sample(scan))
            scan = replace(scan, encoding=replace(scan.encoding, low=low, high=high))
    if scan.icc and not profiles.is_usable(scan.icc, scan.encoding):
        warning = (
            f"The ICC profile of {path.name} is damaged or does not suit its channels; the report ignores it."
        )
        scan = replace(scan, warnings=(*scan.warnings, warning))
    return replace(scan, pixel_size_um=scan.resolution.pixel_size_um if scan.resolution else None)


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
    for name, (offset, signature) in _SMALL_FORMATS.items():
        if head.startswith(signature, offset):
            return photos.open_small_format(path, name)
    for signature, name in _UNSUPPORTED.items():
        if head.startswith(signature):
            raise InputError(f"{path} is {name}, which is not supported; give the image as a flattened TIFF.")
    raise InputError(f"{path} is not an image that can be read; give a TIFF, Zarr, JPEG or PNG.")


def _sample(scan: Scan) -> np.ndarray:
    """Colour samples from all over a scan whose type does not tell its range."""
    whole, colours = Window.whole(scan.shape), scan.encoding.colours(scan.channels)
    if scan.raster.nbytes <= 4 * raster.BLOCK_BYTES:
        return scan.read(whole)[..., :colours]
    if scan.needs_staging:
        step = int(np.sqrt(whole.area) // _SAMPLED_SIDE) + 1
        parts = [samples[::step, ::step].copy() for _, samples in scan.blocks()]
    else:
        tops, lefts = (np.linspace(0, side - 1, 8)[1:-1].astype(int).tolist() for side in scan.shape)
        parts = [
            scan.read(Window(y, x, y + _SAMPLED_WINDOW, x + _SAMPLED_WINDOW).clipped(whole))
            for y in tops
            for x in lefts
        ]
    return np.concatenate([part.reshape(-1, scan.channels) for part in parts])[None, :, :colours]


def checksum(path: str | os.PathLike[str]) -> str:
    """SHA-256 of a file. For a Zarr folder, of a line "digest  name" for each file, sorted by name."""
    path = Path(path)
    with reading(path):
        if not path.is_dir():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
        names = sorted(each.relative_to(path).as_posix() for each in path.rglob("*") if each.is_file())
        digest = hashlib.sha256()
        for name in names:
            if Path(name).name not in (".DS_Store", "Thumbs.db"):  # left by merely looking at the folder
                digest.update(os.fsencode(f"{checksum(path / name)}  {name}\n"))
        return digest.hexdigest()
