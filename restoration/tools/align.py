"""Resamples another image of a painting onto its scan's pixels, into a file."""

import logging
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from restoration.alignment.points import NAMES, check_pairs
from restoration.errors import InputError, InputWarning, RunError
from restoration.pipeline.companions.aligning import (
    align_files,
    alignment_path,
    load_alignment,
    save_alignment,
)
from restoration.pipeline.companions.working import check_room, working_folder
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.progress import Progress, Watcher
from restoration.pipeline.pages import workers_for_whole
from restoration.pipeline.run import system_faults_explained
from restoration.pipeline.tiles.threads import single_threaded
from restoration.pipeline.workers.pool import Pool, open_pool
from restoration.scans import Companion, Scan, open_image, open_scan, stage
from restoration.scans.metadata import Tag
from restoration.scans.writers.assembly import Assembly
from restoration.scans.writers.pieces import Counts, Encoder
from restoration.scans.writers.writing import image_draft
from restoration.settings.run import Settings
from restoration.stages import ALIGN
from restoration.tools.single_file import check_file
from restoration.version import __version__
from restoration.windows import Window

log = logging.getLogger("restoration")
STATEMENT = "Resampled by software onto the pixels of another image of the painting."
_DRAFT = "aligned.tif"
_PYRAMID = 4 / 3  # of an image with its halvings, over the image
_NUMBER = r"\s*(\d+(?:\.\d*)?)\s*"
_PAIR = re.compile(f"{_NUMBER},{_NUMBER}={_NUMBER},{_NUMBER}")


class Aligned(NamedTuple):
    image: Path
    alignment: Path
    summary: dict[str, Any]  # see `Registration.summary`


def align_image(
    scan: Path,
    other: Path,
    out: Path | None,
    points: Sequence[str],
    settings: Settings,
    watcher: Watcher | None = None,
) -> Aligned:
    """Write `other` on the pixels of `scan`, and its alignment beside it. The same call goes on after a stop.

    Each of the `points` is X,Y=X,Y: a place on the scan, and the same place on the other image.
    """
    images = {"scan": open_scan(scan), "other": open_scan(other)}
    pairs = parse_pairs(points, images["scan"].shape, images["other"].shape)
    out = (out or Path(f"{images['other'].path.stem}-aligned.tif")).expanduser()
    saved, paths = alignment_path(out), [image.path for image in images.values()]
    check_file(out, (".tif", ".tiff"), paths, True, _is_aligned_image)
    check_file(saved, (".json",), paths, True, lambda path: "result" in _content(path))
    about: dict[str, Any] = {
        what: {"name": image.path.name, "sha256": checksum(image.path)} for what, image in images.items()
    }
    about["points"] = [] if pairs is None else pairs.tolist()
    if out.exists() and not settings.output.overwrite:
        return _finished(out, about)
    for warning in open_image(other).warnings:  # those of `open_scan` advise on detection
        warnings.warn(warning, InputWarning, stacklevel=2)

    folder, key = (
        out.absolute().with_name(f".{out.name}.partial"),
        digest(about | {"by": [__version__, ALIGN.version]}),
    )
    if settings.output.check_disk and not (folder / key).exists():
        _check_disk(out, **images)
    with (
        system_faults_explained(out.absolute().parent),
        open_pool(settings) as pool,
        working_folder(folder, key) as work,
    ):
        pool.prepare(max(map(workers_for_whole, images.values())))
        progress = Progress(folder, watcher, [], {})
        source, image = (stage(each, work / f"{what}.copy") for what, each in images.items())
        registration = align_files(source, image, work, pool, progress, pairs)
        draft = _write(work / "export", source, Companion(image, registration), pool, progress)
        for what, path in zip(images, paths, strict=True):
            if checksum(path) != about[what]["sha256"]:
                raise RunError(f"{path} changed meanwhile; leave it as it is, and give the same command.")
        out.unlink(missing_ok=True)  # so that no stop leaves an image beside another's alignment
        save_alignment(saved, registration, **about, result={"name": out.name, "sha256": checksum(draft)})
        draft.replace(out)
    return Aligned(out, saved, registration.summary)


def parse_pairs(
    points: Sequence[str],
    shape: tuple[int, int],
    other_shape: tuple[int, int],
    names: tuple[str, str] = NAMES,
) -> np.ndarray | None:
    """(n, 2, 2) checked pairs from texts of X,Y=X,Y; None if there are none. Raises InputError."""
    numbers = []
    for text in points:
        if not (match := _PAIR.fullmatch(text)):
            raise InputError(
                f"The point '{text}' cannot be read; write X,Y=X,Y, first on the {names[0]} and then on the "
                f"{names[1]}, such as 1200,800=610,395."
            )
        numbers.append([float(number) for number in match.groups()])
    if not numbers:
        return None
    check_pairs(pairs := np.reshape(numbers, (-1, 2, 2)), shape, other_shape, names)
    return pairs


def _write(folder: Path, scan: Scan, companion: Companion, pool: Pool, progress: Progress) -> Path:
    """The image keeps its own samples and profile, and takes the scan's orientation and scale."""
    like = replace(
        companion.image,
        orientation=scan.orientation,
        resolution=scan.resolution,
        pixel_size_um=scan.pixel_size_um,
    )
    draft = image_draft(folder / _DRAFT, like, shape=scan.shape, statement=STATEMENT)
    assembly = Assembly(Encoder.of(folder, [draft], partial(_block, companion)))
    with progress.stage("export", assembly.total, assembly.done):
        assembly.finish(pool.map, progress.advance)
    return draft.path


def _block(companion: Companion, window: Window) -> tuple[dict[str, np.ndarray], Counts]:
    with single_threaded():
        return {_DRAFT: companion.read(window)[0]}, {}


def _finished(out: Path, about: dict[str, Any]) -> Aligned:
    """The existing result, if it is that of this very job."""
    content = _content(saved := alignment_path(out))
    if any(content.get(key) != value for key, value in about.items()) or content["result"][
        "sha256"
    ] != checksum(out):
        raise InputError(f"{out} exists already; choose another name with -o, or add --overwrite.")
    log.info("%s already holds this alignment.", out)
    return Aligned(out, saved, load_alignment(saved)[0].summary)


def _check_disk(out: Path, scan: Scan, other: Scan) -> None:
    result = _PYRAMID * Window.whole(scan.shape).area * other.channels * other.dtype.itemsize
    check_room(out, result, scan, other)


def _content(saved: Path) -> dict[str, Any]:
    with suppress(InputError):
        return load_alignment(saved)[1]
    return {}


def _is_aligned_image(path: Path) -> bool:
    with suppress(InputError):
        return STATEMENT.encode() in open_image(path).tags.get(Tag.DESCRIPTION, b"")
    return False
