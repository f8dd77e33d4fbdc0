"""How much disk a job needs at its peak, and whether its drive takes files that large."""

import errno
import shutil
from contextlib import suppress
from pathlib import Path

import psutil

from restoration.errors import InputError
from restoration.paths import nearest_existing
from restoration.pipeline.folder.layout import CACHE, WORK, stamp
from restoration.pipeline.job import Job
from restoration.report.viewer.images import images_of
from restoration.scans.writers.assembly import UNSECURED_BYTES
from restoration.scans.writers.draft import LARGEST_BLOCK
from restoration.windows import Window

# In units of the uncompressed image, for noisy 16-bit scans that hardly compress and dense craquelure.
_RESULT = 1.25  # with its pyramid
_ZARR_SCRATCH = 0.25  # the first halving, until its own shards are written
_FILLS = 0.35
# In bytes a pixel.
_MAPS = 0.5  # as tiles, and again as files
_LARGEST_MAP = 0.25
_TOKENS, _TOKEN_FILES = 1.5, 4e-6  # bytes and files a pixel
_REPORT = 1.0
_REPORT_CACHE = 0.5
_REPORT_FILES = 10.5e-6  # files a pixel: eight sets of 1024 px tiles, with their pyramids
_IMAGE, _IMAGE_FILES = 0.5, 1.3e-6  # bytes and files a pixel, for each companion or band in the viewer
# For each block of the export and the report.
_BLOCK_FILES = 2  # a checkpoint, and what is kept for the pyramid
_SHARDS = 1.4
_CACHE_FILES = 2  # its outlines and its seams
_FAT = ("vfat", "msdos", "fat", "fat16", "fat32", "fuse.fusefat")  # as Linux, macOS and Windows name it
_LARGEST_ON_FAT = 2**32 - 1
_NEARLY_FULL = 2**26  # bytes free


def disk_needed(job: Job) -> tuple[int, int]:
    """Bytes and files, on the high side."""
    scan, output = job.scan, job.settings.output
    pixels, examined = scan.shape[0] * scan.shape[1], job.grid.area.area
    depth = scan.channels * scan.dtype.itemsize
    blocks, joined = pixels / LARGEST_BLOCK**2, tiff_bytes(job)
    size = _MAPS * examined + scan.staging_bytes + sum(mask.staging_bytes for mask in job.masks.values())
    size += sum(
        image.staging_bytes + Window.whole(image.shape).area + pixels for image in job.companions.values()
    )
    marks = size
    size += joined + min(joined, UNSECURED_BYTES)
    files = 20.0 + len(job.grid) + (_BLOCK_FILES + _CACHE_FILES) * blocks
    if not job.detect_only:
        size += depth * _FILLS * examined
        files += len(job.grid)
        if output.format == "zarr":
            size += depth * (_RESULT + _ZARR_SCRATCH) * pixels
            files += _SHARDS * blocks
    size += (output.report and not job.detect_only) * _REPORT_CACHE * pixels
    if output.report:
        further = len(images_of(scan, job.companions))
        size, files = size + further * _IMAGE * pixels, files + further * _IMAGE_FILES * pixels
        copies = 2 if job.settings.report.iiif else 1
        size += copies * _REPORT * pixels
        files += 30 + copies * _REPORT_FILES * pixels
        files += (copies - 1) * 2 * further * _IMAGE_FILES * pixels  # IIIF names a tile twice
    if job.settings.detection.uses_encoder and not job.settings.input.mask:  # gone before the fill
        size, files = max(size, marks + _TOKENS * examined), max(files, _TOKEN_FILES * examined)
    return int(size), int(files)


def tiff_bytes(job: Job) -> float:
    """Of the maps, the layer and the result, as far as they are TIFFs; on the high side."""
    scan, output = job.scan, job.settings.output
    size = _MAPS * job.grid.area.area
    if not job.detect_only:
        result = (output.format == "tiff") * _RESULT * scan.shape[0] * scan.shape[1]
        size += scan.channels * scan.dtype.itemsize * (result + output.layer * _FILLS * job.grid.area.area)
    return size


def check_disk(job: Job) -> None:
    """What the folder already holds of ours will be used again or replaced, so it counts as free."""
    if not job.settings.output.check_disk:
        return
    folder, free = job.folder.path, free_space(job.folder.path)
    held = sum(stamp(folder / name)[0] for name in (WORK, CACHE, *job.folder.ledger.files))
    needed = disk_needed(job)[0] - held
    if needed > free:
        raise InputError(
            f"{folder} needs about {amount(needed)} of disk, and {amount(free)} is free; "
            "free some, choose another disk, or add --no-check-disk to try all the same."
        )


def check_file_sizes(job: Job) -> None:
    """Raise InputError if a file of the job may be too large for its drive, as on FAT32."""
    limit = largest_file(job.folder.path)
    if limit is None or not job.settings.output.check_disk:
        return
    scan, remedy = job.scan, "choose another drive"
    raw = 0 if job.detect_only else scan.shape[0] * scan.shape[1] * scan.channels * scan.dtype.itemsize
    copies = scan.staging_bytes, *(mask.staging_bytes for mask in job.masks.values())
    size = max(_LARGEST_MAP * job.grid.area.area, *copies)
    if size <= limit and job.settings.output.format == "tiff":
        size = _RESULT * raw
        remedy += ", give --format zarr, or add --no-check-disk if the scan compresses well"
    if size > limit:
        raise InputError(
            f"{job.folder.path} takes no file over {amount(limit)}, as on a FAT32 drive, and this job writes "
            f"one of up to {amount(size)}; {remedy}."
        )


def largest_file(folder: Path) -> int | None:
    """In bytes; None if no limit is known. To try it out could write gigabytes of zeros."""
    limits, place = [], nearest_existing(folder.absolute()).resolve()
    with suppress(OSError):
        drives = [each for each in psutil.disk_partitions(all=True) if place.is_relative_to(each.mountpoint)]
        if drives and max(drives[::-1], key=lambda each: len(each.mountpoint)).fstype.lower() in _FAT:
            limits.append(_LARGEST_ON_FAT)
    if hasattr(psutil, "RLIMIT_FSIZE"):  # a cluster may set one
        allowed = psutil.Process().rlimit(psutil.RLIMIT_FSIZE)[0]
        limits += [] if allowed == psutil.RLIM_INFINITY else [allowed]
    return min(limits, default=None)


def why_no_room(error: OSError, folder: Path) -> str:
    """A sentence about a write that found no room. Windows reports FAT32's limit as a full disk too."""
    if error.errno == errno.EFBIG or (largest_file(folder) and free_space(folder) > _NEARLY_FULL):
        return (
            f"A file grew larger than {folder} takes, as on a FAT32 drive; move the folder to another drive, "
            "and give the command with that folder to go on."
        )
    return f"The disk of {folder} is full; free some space, and give the same command to go on."


def free_space(folder: Path) -> int:
    """Free bytes on the drive of `folder`, which need not exist yet."""
    return shutil.disk_usage(nearest_existing(folder)).free


def amount(size: float) -> str:
    """So many bytes, in words."""
    unit, name = next(
        pair for pair in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")) if size >= pair[0] or pair[0] == 1e6
    )
    return f"{size / unit:.{int(size < 10 * unit)}f} {name}"
