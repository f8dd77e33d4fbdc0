"""How much disk a job needs at its peak."""

import shutil
from pathlib import Path

from restoration.errors import InputError
from restoration.paths import nearest_existing
from restoration.pipeline.folder.layout import WORK, stamp
from restoration.pipeline.job import Job

# In units of the uncompressed image, for noisy 16-bit scans that hardly compress and dense craquelure.
_RESULT = 1.25  # with its pyramid
_PYRAMID_SCRATCH = 0.31
_FILLS = 0.35
# In bytes a pixel.
_MAPS = 1.0  # as tiles and again as files
_REPORT = 1.0
_REPORT_FILES = 10.5e-6  # a pixel: eight sheets of 1024 px tiles, with their pyramids


def disk_needed(job: Job) -> tuple[int, int]:
    """Bytes and files, on the high side."""
    scan, output = job.scan, job.settings.output
    pixels, examined = scan.shape[0] * scan.shape[1], job.grid.area.area
    depth = scan.channels * scan.dtype.itemsize
    size = _MAPS * examined + scan.staging_bytes + sum(mask.staging_bytes for mask in job.masks.values())
    files = 20.0 + len(job.grid)
    if not job.detect_only:
        size += depth * ((_RESULT + _PYRAMID_SCRATCH) * pixels + _FILLS * examined)
        files += len(job.grid) + (1.4 * pixels / 2048**2 if output.format == "zarr" else 0)
    if output.report:
        copies = 2 if job.settings.report.iiif else 1
        size += copies * _REPORT * pixels
        files += 30 + copies * _REPORT_FILES * pixels
    return int(size), int(files)


def check_disk(job: Job) -> None:
    """What the folder already holds of ours will be used again or replaced, so it counts as free."""
    if not job.settings.output.check_disk:
        return
    folder, free = job.folder.path, free_space(job.folder.path)
    held = sum(stamp(folder / name)[0] for name in (WORK, *job.folder.ledger.files))
    needed = disk_needed(job)[0] - held
    if needed > free:
        raise InputError(
            f"{folder} needs about {amount(needed)} of disk, and {amount(free)} is free; "
            "free some, choose another disk, or add --no-check-disk to try all the same."
        )


def free_space(folder: Path) -> int:
    return shutil.disk_usage(nearest_existing(folder)).free


def amount(size: float) -> str:
    """So many bytes, in words."""
    unit, name = next(
        pair for pair in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")) if size >= pair[0] or pair[0] == 1e6
    )
    return f"{size / unit:.{int(size < 10 * unit)}f} {name}"
