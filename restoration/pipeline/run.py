"""A job from start to end: what is still to be done in its folder, and in which order."""

import logging
import shlex
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from restoration.errors import InputError, InputWarning, RunError
from restoration.pipeline.disk import amount, check_disk, disk_needed
from restoration.pipeline.export import CountedBlend, map_reader, publish, write_drafts
from restoration.pipeline.folder import tidying
from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.layout import MASK, PLANES, RECORD, RESULTS, STATE, locked
from restoration.pipeline.folder.ledger import Ledger, checksum
from restoration.pipeline.folder.progress import Progress, Watcher
from restoration.pipeline.job import Job, check_job
from restoration.pipeline.pages import write_page
from restoration.pipeline.plan import Plan, enter
from restoration.pipeline.record import as_flags, build_record
from restoration.pipeline.result import Result
from restoration.pipeline.stages import Stages
from restoration.pipeline.tiles.subject import Read
from restoration.pipeline.workers.pool import Pool
from restoration.pipeline.workers.tasks import describe, is_disk_full
from restoration.scans import Scan, open_scan
from restoration.windows import Window

log = logging.getLogger("restoration")


def run_job(job: Job, pool: Pool, watcher: Watcher | None = None) -> Result:
    """Do what is left of a checked job. A finished one returns at once."""
    plan = Plan.of(job, job.ledger)
    if plan.files:
        check_disk(job)
    try:
        with locked(job.folder):
            renewed = _renewed(job)
            if plan.stages or renewed is not job:
                pool.prepare(len(job.grid))  # a cluster that cannot be had must not cost the folder anything
            return _run_locked(renewed, pool, watcher)
    except OSError as error:
        if is_disk_full(error):
            raise RunError(
                f"The disk of {job.folder} is full; free some space, and give the same command to go on."
            ) from error
        raise RunError(f"The run stopped ({describe(error)}); give the same command to go on.") from error


def _renewed(job: Job) -> Job:
    """The check may be hours old, and was made without the lock."""
    if job.changed_inputs() or Ledger.load(job.folder) != job.ledger:
        job = check_job(job.scan.path, job.folder, job.asked, detect_only=job.detect_only)
    return job


def _run_locked(job: Job, pool: Pool, watcher: Watcher | None) -> Result:
    job, ledger = enter(job)
    plan = Plan.of(job, ledger)
    _announce(job, plan)
    progress = Progress(job.folder, watcher, plan.stages, ledger.timings)
    stages = Stages(job, ledger, pool, progress)
    try:
        if plan.files:
            _write_files(stages, plan)
        result = _describe(stages, plan)
    except BaseException as error:
        progress.end(
            str(error) if isinstance(error, InputError | RunError) else "Give the same command to go on."
        )
        with suppress(OSError):
            ledger.save(job.folder)  # for the timings
        raise
    if not plan.aside:
        tidying.remove_outputs(job.folder, ledger, set(ledger.files) - set(job.outputs))
        if not job.settings.output.keep_work:
            tidying.remove_work(job.folder)
    ledger.save(job.folder)
    progress.end()
    return result


def _announce(job: Job, plan: Plan) -> None:
    for warning in job.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    if words := [word for name, value in job.inherited.items() for word in as_flags(name, value)]:
        log.info("Taken over from the detection in %s: %s", job.folder, shlex.join(words))
    if plan.files:
        size, files = disk_needed(job)
        (rows, columns), tiles = job.scan.shape, f"{len(job.grid)} tile{'s' * (len(job.grid) > 1)}"
        text = "%s: %d x %d px, %s; needs up to %s of disk in about %d files."
        log.info(text, job.scan.path.name, columns, rows, tiles, amount(size), files)
    elif not plan.stages:
        log.info("%s already holds this job.", job.folder)


def _write_files(stages: Stages, plan: Plan) -> None:
    job, ledger = stages.job, stages.ledger
    try:
        planes = stages.mark() if plan.mark else lambda plane: _stored_plane(job.folder, plane)
        readers = {name: map_reader(name, planes) for name in plan.files if name not in RESULTS.values()}
        blend = CountedBlend(stages.fill(planes("kinds"))) if plan.fill else None
        stages.raise_failures()
        if job.result_name in plan.files:
            readers[job.result_name] = blend or open_scan(job.folder / str(plan.earlier_result)).read
        drafts = write_drafts(job, readers, stages.progress, stages.pool.size)
    finally:
        _check_inputs(job)
    if blend:
        ledger.statistics["changed"] = sum(blend.changed)
    publish(job, ledger, drafts)


def _check_inputs(job: Job) -> None:
    """Tiles of a file that changed under the run would belong to neither its old content nor its new."""
    for what, path in job.changed_inputs().items():
        if path.exists() and checksum(path) != job.facts.up_to("marks")[what]:
            tidying.remove_work(job.folder)
            (job.folder / STATE / "survey.json").unlink(missing_ok=True)
            raise RunError(
                f"{path} changed during the run; leave it as it is, and start again with --overwrite."
            )


def _stored_plane(folder: Path, plane: str) -> Read:
    name = next(name for name in PLANES if PLANES[name] == plane)
    return partial(_first_channel, open_scan(folder / name))


def _first_channel(scan: Scan, window: Window) -> np.ndarray:
    return scan.read(window)[..., 0]


def _describe(stages: Stages, plan: Plan) -> Result:
    """run.json is written before the page too, so that `restoration report` can follow a failure of it."""
    job, path = stages.job, stages.job.folder / RECORD
    record = build_record(job, stages.ledger) if plan.record or plan.aside else read_json(path) or {}
    if plan.page:
        if plan.record and plan.files:
            write_json(path, record)
        write_page(job.folder, stages.scan, record, job.settings.report, stages.pool, stages.progress)
    if plan.record:
        write_json(path, record)
    image = None if job.detect_only else job.folder / job.result_name
    return Result(
        job.folder, image, job.folder / MASK, job.page if job.settings.output.report else None, record
    )
