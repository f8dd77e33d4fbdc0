"""A run's companions: checking them, aligning those that are new, and describing them in run.json."""

import logging
import warnings
from pathlib import Path
from typing import Any

from restoration.alignment.description import describe_alignment
from restoration.errors import InputError, InputWarning, RunError
from restoration.pipeline.companions.aligning import (
    align_files,
    alignment_path,
    load_alignment,
    save_alignment,
)
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.layout import WORK, located, relative
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.job import Job
from restoration.pipeline.workers.pool import Pool
from restoration.scans import Companion, Scan, open_scan, stage
from restoration.stages import ALIGN

log = logging.getLogger("restoration")


def align_companions(job: Job, scan: Scan, pool: Pool, progress: Progress) -> dict[str, Companion]:
    """The job's companions by name, quick to read. `scan` is the job's, quick to read too.

    An alignment that the folder holds is used again, and so is that of an image from `restoration align`.
    """
    companions = {}
    for name, image in job.companions.items():
        path = job.alignment(name)
        work = job.tiles(ALIGN) / path.stem
        staged = stage(image, work / "other.copy")
        if not _is_sound(path):
            if (companion := _already_aligned(staged, job.checksum)) is None:
                log.info("Aligning the companion %s.", name)
                companion = Companion(staged, align_files(scan, staged, work, pool, progress))
            if checksum(image.path) != job.companion_checksums[name] or "scan" in job.changed_inputs():
                job.folder.remove_work()
                raise RunError(f"{image.path} or the scan changed meanwhile; give the same command again.")
            save_alignment(path, companion.registration, is_resampled=companion.is_resampled)
            log.info("Companion %s: %s", name, describe_alignment(companion.registration.summary))
        companions[name] = _companion(staged, path)
    return companions


def describe_companions(job: Job, companions: dict[str, Companion]) -> dict[str, Any]:
    """As run.json has them."""
    return {
        name: {
            "name": companion.image.path.name,
            "path": relative(companion.image.path, job.folder.path),
            "sha256": job.companion_checksums[name],
            "key": job.alignment(name).stem,
            "alignment": companion.registration.summary,
        }
        for name, companion in companions.items()
    }


def recorded_companions(
    folder: RunFolder, record: dict[str, Any], scratch: Path | None = None
) -> dict[str, Companion]:
    """Those of a finished run's companions that are still as they were, quick to read.

    Needs the lock, unless their copies go to `scratch`.
    """
    companions = {}
    for name, entry in record.get("companions", {}).items():
        path, stored = located(entry["path"], folder.path), folder.alignment(entry["key"])
        if path.exists() and checksum(path) == entry["sha256"] and _is_sound(stored):
            work = (scratch or folder.path / WORK) / f"{ALIGN.name}-{digest(entry)}"
            companions[name] = _companion(stage(open_scan(path), work / "other.copy"), stored)
        else:
            text = f"{path} or its alignment is gone or has changed, so the page cannot show {name}."
            warnings.warn(text, InputWarning, 2)
    return companions


def _companion(image: Scan, stored: Path) -> Companion:
    registration, content = load_alignment(stored)
    return Companion(image, registration, content["is_resampled"])


def _is_sound(stored: Path) -> bool:
    try:
        return "is_resampled" in load_alignment(stored)[1]
    except InputError:  # it is fitted again
        return False


def _already_aligned(image: Scan, scan_checksum: str) -> Companion | None:
    """If `restoration align` wrote the image for this scan. That is how the user's points reach a run."""
    try:
        registration, content = load_alignment(alignment_path(image.path))
    except InputError:
        return None
    checksums = [content.get(what, {}).get("sha256") for what in ("scan", "result")]
    return (
        Companion(image, registration, True) if checksums == [scan_checksum, checksum(image.path)] else None
    )
