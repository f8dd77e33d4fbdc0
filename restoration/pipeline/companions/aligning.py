"""Aligns two files as tasks that can be resumed, and stores the result."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from restoration.alignment.fitting import register
from restoration.alignment.matching import Pair
from restoration.alignment.registration import FORMAT_VERSION, Registration
from restoration.errors import InputError
from restoration.paths import remove, replacing
from restoration.pipeline.companions.levels import DiskLevels
from restoration.pipeline.folder.atomic import read_json
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.tiles.threads import single_threaded
from restoration.pipeline.workers.pool import Pool
from restoration.report.pages.checkpoints import Checkpoints
from restoration.scans import Scan
from restoration.stages import ALIGN
from restoration.tasks import MapTasks

_REMEDY = (
    "give `restoration align` three or more pairs of points, each as --point X,Y=X,Y, and use its result"
)


def align_files(
    scan: Scan,
    other: Scan,
    work: Path,
    pool: Pool,
    progress: Progress,
    pairs: np.ndarray | None = None,
    *,
    remedy: str = _REMEDY,
) -> Registration:
    """The alignment of two images that are quick to read by windows. InputError if they do not match.

    `work` must be named for all that the fit depends on. An earlier try there is taken up.
    `pairs` are those of `alignment.fitting.register`. `remedy` ends the message of a refusal.
    """
    work, step = work.absolute(), ""

    def counted(function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        values = pool.map(partial(on_one_thread, function), items)
        if len(items) == 1:  # not worth a line
            yield from values
            return
        with progress.stage(f"{ALIGN.step}: {step}", len(items), timed=False):
            for value in values:
                progress.advance()
                yield value

    def tasks(name: str) -> MapTasks:
        nonlocal step
        step = name
        return checkpoints

    (work / "checkpoints").mkdir(parents=True, exist_ok=True)
    checkpoints = Checkpoints(work / "checkpoints", counted, None)
    levels = stored_levels(scan, other, work)
    with progress.stage(str(ALIGN.step)), single_threaded():
        for each in levels:
            each.build(tasks(f"halving the {each.folder.name}"))
        registration = register(Pair(*levels), tasks, pairs)
    if registration is None:
        remove(work)
        raise InputError(
            f"{other.path} does not match {scan.path.name}; if both show the same painting, {remedy}."
        )
    return registration


def stored_levels(scan: Scan, other: Scan, work: Path) -> tuple[DiskLevels, DiskLevels]:
    """The halvings of both images, which `align_files` leaves in `work`."""
    return DiskLevels(scan, work / "scan"), DiskLevels(other, work / "other")


def on_one_thread(function: Callable[[Any], Any], item: Any) -> Any:
    with single_threaded():
        return function(item)


def alignment_path(image: Path) -> Path:
    """Where `restoration align` saves the alignment of the image that it writes."""
    return image.with_name(f"{image.name}.alignment.json")


def save_alignment(path: Path, registration: Registration, **about: Any) -> None:
    """`about` goes into the file too, in JSON's types. Each key has one line, so that it can be read."""
    content = {"format_version": FORMAT_VERSION} | about | registration.to_json()
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        file.write(f"{{\n{lines}\n}}\n".encode())


def load_alignment(path: Path) -> tuple[Registration, dict[str, Any]]:
    """What `save_alignment` wrote, and all the file's content. Raises InputError."""
    if (content := read_json(path, FORMAT_VERSION)) is None:
        raise InputError(f"{path} does not exist; check the path.")
    try:
        return Registration.from_json(content), content
    except (ValueError, TypeError, LookupError):
        raise InputError(f"{path} is damaged, or is not a saved alignment; align the images again.") from None
