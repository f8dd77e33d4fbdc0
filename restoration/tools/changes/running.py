"""Aligns and compares two files as tasks, and writes the folder. The same call goes on after a stop."""

import logging
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from restoration.alignment.changes import comparison
from restoration.alignment.changes.comparison import Comparison, compare
from restoration.alignment.changes.dates import Dates
from restoration.alignment.changes.findings import LONGER_CRACK, LOSS, NEW_CRACK
from restoration.alignment.changes.survey import Survey, survey
from restoration.errors import InputError, InputWarning
from restoration.pipeline.companions.aligning import align_files, on_one_thread, stored_levels
from restoration.pipeline.companions.working import check_room, working_folder
from restoration.pipeline.folder.atomic import write_json
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.progress import Progress, Watcher
from restoration.pipeline.pages import workers_for_whole
from restoration.pipeline.run import system_faults_explained
from restoration.pipeline.workers.pool import Pool, open_pool
from restoration.report.pages.checkpoints import Advance, Checkpoints
from restoration.report.pages.publishing import INDEX, remove_draft
from restoration.scans import Scan, open_image, open_scan, stage
from restoration.settings.run import Settings
from restoration.stages import ALIGN
from restoration.tasks import MapTasks
from restoration.tools.align import parse_pairs
from restoration.tools.changes import files
from restoration.tools.changes.page import Subject, write_page
from restoration.version import __version__
from restoration.windows import Window

log = logging.getLogger("restoration")
_REMEDY = "give three or more pairs of points, each as --point X,Y=X,Y, on the earlier and on the later one"
_NAMES = "earlier picture", "later picture"
_PAGE_BYTES = 2  # for each pixel of the later picture, in the tiles of the viewer's three pictures
_STEPS = 1000  # of a progress bar


class Changes(NamedTuple):
    findings: Path
    report: Path
    record: dict[str, Any]  # the content of changes.json


def find_changes(
    earlier: Path,
    later: Path,
    out: Path,
    points: Sequence[str],
    settings: Settings,
    watcher: Watcher | None = None,
) -> Changes:
    """Write the folder `out`. Each of the `points` is X,Y=X,Y, on `earlier` and then on `later`."""
    out, given = out.expanduser().absolute(), settings.input
    images = {"earlier": open_scan(earlier), "later": open_scan(later).at_scale(given.scale)}
    pairs = parse_pairs(points, images["earlier"].shape, images["later"].shape, _NAMES)
    region = _region(given.region, images["later"])
    existing = files.check_output(out, {f"{date} picture": image.path for date, image in images.items()})
    aligned: dict[str, Any] = {date: checksum(image.path) for date, image in images.items()}
    aligned["points"] = [] if pairs is None else pairs.tolist()
    request = aligned | {"region": given.region and list(given.region), "scale": given.scale}
    request |= settings.report.model_dump(include={"title", "artist", "inventory"})
    paths = out / files.FINDINGS, out / files.REPORT / INDEX
    if existing and not settings.output.overwrite:
        if existing.get("request") != request:
            raise InputError(
                f"{out} holds another comparison; choose another folder with -o, or add --overwrite."
            )
        if all(path.exists() for path in paths):
            log.info("%s already holds this comparison.", out)
            return Changes(*paths, existing)
    remarks = _warn(images, aligned)
    folder, key = out / files.WORK, digest(aligned | {"by": [__version__, ALIGN.version]})
    if settings.output.check_disk and not (folder / key).exists():
        check_room(out, _PAGE_BYTES * Window.whole(images["later"].shape).area, *images.values())

    def tasks(function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        yield from pool.map(partial(on_one_thread, function), items)
        for date, image in images.items():
            if checksum(image.path) != request[date]:
                remove_draft(out / files.REPORT)
                raise InputError(
                    f"{image.path} changed meanwhile; leave it as it is, and give the command again."
                )

    was_there = out.exists()
    try:
        with (
            system_faults_explained(out),
            open_pool(settings) as pool,
            working_folder(folder, key, keep=settings.output.keep_work) as work,
        ):
            tiles = sum(1 for _ in region.tiles(settings.compute.tile_size))
            pool.prepare(max(tiles, *map(workers_for_whole, images.values())))
            progress = Progress(folder, watcher, ["report"], {})
            before, after = (stage(image, work / f"{date}.copy") for date, image in images.items())
            dates = _align(before, after, pairs, work, pool, progress)
            job = digest({"of": [key, comparison.VERSION, region, settings.compute.tile_size]})
            fitted, found = _compare(dates, region, settings.compute.tile_size, work / job, tasks, progress)
            record = _record(request, images, dates, fitted, found)
            record["warnings"] = remarks
            for name in (files.RECORD, files.FINDINGS):  # so that no stop leaves them beside another's report
                (out / name).unlink(missing_ok=True)
            with progress.stage("report", _STEPS):
                subject = Subject(dates, fitted.appearance, after.orientation)
                write_page(out / files.REPORT, subject, found, record, job, tasks, _advance(progress))
                progress.advance(_STEPS)
            files.write_findings(paths[0], found.findings, record["pixel_size_um"])
            write_json(out / files.RECORD, record)
    finally:
        if not was_there:
            with suppress(OSError):  # it is empty only after a refusal
                out.rmdir()
    return Changes(*paths, record)


def _region(given: tuple[int, int, int, int] | None, later: Scan) -> Window:
    whole = Window.whole(later.shape)
    if given is None:
        return whole
    x, y, width, height = given
    if not (region := Window(y, x, y + height, x + width).clipped(whole)).area:
        raise InputError(
            f"The region {x},{y},{width},{height} lies outside {later.path}, which is {whole.right} x "
            f"{whole.bottom} px; give X,Y,W,H on the later picture."
        )
    return region


def _warn(images: dict[str, Scan], checksums: dict[str, Any]) -> list[str]:
    """Gives the warnings, and returns them for the report. Those of `open_scan` advise on detection."""
    earlier, later = (
        open_image(image.path).at_scale(images["later"].pixel_size_um) for image in images.values()
    )
    remarks = [*earlier.warnings, *later.warnings]
    if checksums["earlier"] == checksums["later"]:
        remarks.append("The earlier and the later picture are the same file, so nothing can have changed.")
    if not any(image.pixel_size_um for image in images.values()):
        remarks.append(
            "Neither picture states its scale, so sizes are in px; give the later one's with --scale."
        )
    for remark in remarks:
        warnings.warn(remark, InputWarning, stacklevel=3)
    return remarks


def _align(
    earlier: Scan, later: Scan, pairs: np.ndarray | None, work: Path, pool: Pool, progress: Progress
) -> Dates:
    work = work / "alignment"
    registration = align_files(
        later, earlier, work, pool, progress, None if pairs is None else pairs[:, ::-1], remedy=_REMEDY
    )
    if registration.basis == "points":
        raise InputError(
            f"The detail of {earlier.path} does not match {later.path.name} near the given points, so no "
            "change can be judged; check the points, and that both are photographs of the painting."
        )
    after, before = stored_levels(later, earlier, work)
    return Dates(before, after, registration)


def _compare(
    dates: Dates, region: Window, tile_size: int, work: Path, tasks: MapTasks, progress: Progress
) -> tuple[Survey, Comparison]:
    (work / "checkpoints").mkdir(parents=True, exist_ok=True)
    with progress.stage("survey"):
        (work / "survey").mkdir(exist_ok=True)
        (fitted,) = Checkpoints(work / "survey", tasks, None)(survey, [dates])
    if fitted is None:
        raise InputError("The two pictures share no area that is not blank or burnt out; give others.")
    with progress.stage("compare", _STEPS):
        found = compare(
            dates,
            fitted,
            region,
            tile_size,
            Checkpoints(work / "checkpoints", tasks, _advance(progress)),
        )
        progress.advance(_STEPS)
    return fitted, found


def _advance(progress: Progress) -> Advance:
    reached = 0.0

    def advance(share: float, was_done: bool) -> None:
        nonlocal reached
        before, reached = reached, reached + share * _STEPS
        (progress.skip if was_done else progress.advance)(int(reached) - int(before))

    return advance


def _record(
    request: dict[str, Any], images: dict[str, Scan], dates: Dates, fitted: Survey, found: Comparison
) -> dict[str, Any]:
    counts, theirs = Counter(finding.kind for finding in found.findings), images["earlier"].pixel_size_um
    return {
        "format_version": files.FORMAT_VERSION,
        "generator": files.GENERATOR,
        "version": __version__,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "request": request,
        **{date: image.facts | {"sha256": request[date]} for date, image in images.items()},
        "pixel_size_um": images["later"].pixel_size_um or (theirs and theirs * dates.registration.scale),
        "alignment": dates.registration.summary,
        "halvings": fitted.level,
        "blur_px": fitted.appearance.blur * 2**fitted.level,
        "counts": {kind: counts[kind] for kind in (NEW_CRACK, LONGER_CRACK, LOSS)},
        "coverage": found.coverage.summary,
    }
