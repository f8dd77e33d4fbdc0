"""A job from start to end: mark, fill, export, describe, tidy."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from restoration.errors import InputError, InputWarning, RunError
from restoration.paths import remove
from restoration.pipeline.checks import check_job
from restoration.pipeline.companions.in_runs import align_companions, describe_companions
from restoration.pipeline.compiling import compile_ahead, uncompiled
from restoration.pipeline.disk import amount, check_disk, check_file_sizes, disk_needed, why_no_room
from restoration.pipeline.export import export, stored_damage, stored_planes
from restoration.pipeline.folder.layout import CACHE, MAP_CACHE, WORK
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.progress import Progress, Watcher
from restoration.pipeline.job import Job
from restoration.pipeline.pages import workers_for_whole, write_page
from restoration.pipeline.plan import Plan, plan_work
from restoration.pipeline.record import as_flags, build_record
from restoration.pipeline.result import Result
from restoration.pipeline.runner import JobRunner
from restoration.pipeline.workers.pool import Pool
from restoration.pipeline.workers.tasks import describe, is_disk_full
from restoration.report import remove_draft
from restoration.settings.options import flag
from restoration.shell import command_line
from restoration.stages import DAMAGE, FILL, INPUTS, MARKS, MASK_FILE, REPORT, RETOUCHING_FILE

log = logging.getLogger("restoration")


def run_job(job: Job, pool: Pool, watcher: Watcher | None = None) -> Result:
    """Do what is left of a checked job. A finished one returns at once."""
    with system_faults_explained(job.folder.path):
        if plan_work(job).files:
            check_file_sizes(job)
            check_disk(job)
            pool.check_room(len(job.grid), job.grid.area.area // len(job.grid))
        with job.folder.locked():
            if job.changed_inputs() or job.folder.is_stale():  # the check may be hours old, and had no lock
                job = check_job(job.scan.path, job.folder.path, job.asked, detect_only=job.detect_only)
            if due := plan_work(job).due:
                is_revision = MARKS not in due and DAMAGE not in due and job.folder.revisable(job.identity)
                # A cluster that cannot be had must not cost the folder anything.
                pool.prepare(max(len(job.grid), workers_for_whole(job.scan)), may_be_short=bool(is_revision))
            return _run_stages(take_folder(job), pool, watcher)


def _run_stages(job: Job, pool: Pool, watcher: Watcher | None) -> Result:
    folder, plan = job.folder, plan_work(job)
    _announce(job, plan)
    compile_ahead(uncompiled(plan.steps, job.settings.fill, detects="mask" not in job.masks), pool)
    with _progress(job, plan, watcher) as progress:
        runner = JobRunner(job, pool, progress)
        if job.companions and plan.steps:  # first, so that one that does not match costs no night
            companions = align_companions(job, runner.scan, pool, progress)
            runner.subject = replace(runner.subject, companions=companions)
        if plan.files:
            if MARKS in plan.due or DAMAGE in plan.due:  # another processor may find other pixels
                remove(folder.path / MAP_CACHE)
            with _inputs_unchanged(job):
                planes = runner.mark() if MARKS in plan.due else stored_planes(folder)
                learned = (
                    runner.find_damage()
                    if DAMAGE in plan.due
                    else stored_damage(folder, job.identity.key(DAMAGE))
                )
                kinds = runner.corrected(planes("kinds"), learned)
                blend = runner.fill(kinds) if FILL in plan.due else None
                runner.raise_failures()
                drafts, origins, damage = export(job, plan, runner.scan, planes, kinds, blend, pool, progress)
            folder.publish(drafts, job.outputs, job.scan.pixel_size_um, origins, damage)
        record = _describe(runner, plan)
        remove_draft(job.page.parent)
        if not job.only_shows_map:
            folder.remove_outputs(
                set(folder.ledger.files) - {*job.outputs, *[RETOUCHING_FILE] * (not job.detect_only)}
            )
            if not job.settings.output.keep_work:
                folder.remove_work()
    image = None if job.detect_only else folder.path / job.result_name
    page = job.page if job.settings.output.report else None
    return Result(folder.path, image, folder.path / MASK_FILE, page, record)


def take_folder(job: Job) -> Job:
    """Note the job in its locked folder. The run writes mask.tif, so it reads a copy if it was given that."""
    folder = job.folder
    if job.detect_only:
        folder.remember_detection(job.settings, job.identity)
    if not job.only_shows_map:
        if folder.is_own_mask(job.inputs.get("mask")):
            job = job.with_mask_at(folder.keep_mask())
        copy = job.inputs["mask"] if folder.is_own_mask(job.asked.input.mask) else None
        if not job.changed_facts(FILL) and _has_another_fill(job):
            notice = (
                f"The fill in {folder.path} was begun by another release, "
                "and starts again so that no seam shows."
            )
            job = replace(job, notices=(*job.notices, notice))
        folder.begin(job.identity, job.last_stage, mask_copy=copy)
    folder.save()
    return job


def _has_another_fill(job: Job) -> bool:
    """Whether the folder has unfinished tiles of another version of the fill, which will be discarded."""
    if job.detect_only or job.folder.holds(job.result_name, job.identity.key(FILL)):
        return False
    return any(tiles.name != job.tiles(FILL).name for tiles in job.folder.path.glob(f"{WORK}/{FILL.name}-*"))


def _announce(job: Job, plan: Plan) -> None:
    for warning in job.warnings:
        warnings.warn(warning, InputWarning, stacklevel=2)
    for what, mask in job.masks.items():
        log.info("%s: %s.", INPUTS[what].label, mask.summary)
    if path := job.settings.input.corrections:
        shapes = [f"{count} {label}" for label, count in job.corrections.counts.items() if count]
        chosen = [flag(name) for name in job.corrections.choices]
        log.info("Corrections from %s: %s.", path, ", ".join(shapes + chosen) or "none")
    for notice in job.notices:
        log.warning("%s", notice)
    if words := [word for name, value in job.inherited.items() for word in as_flags(name, value)]:
        log.info("Taken over from the detection in %s: %s", job.folder.path, command_line(words))
    if plan.files:
        size, files = disk_needed(job)
        (rows, columns), tiles = job.scan.shape, f"{len(job.grid)} tile{'s' * (len(job.grid) > 1)}"
        text = "%s: %d x %d px, %s; needs up to %s of disk in about %d files."
        log.info(text, job.scan.path.name, columns, rows, tiles, amount(size), files)
    elif not plan.steps:
        log.info("%s already holds this job.", job.folder.path)


def _describe(runner: JobRunner, plan: Plan) -> dict[str, Any]:
    """Write run.json and the page, as far as they are due, and return the job's record."""
    job, folder, earlier = runner.job, runner.job.folder, runner.job.folder.record
    result = None if job.detect_only else job.result_name
    standing = earlier if earlier and earlier.get("result", "") == result and not plan.files else None
    if standing and not plan.steps:
        return standing
    companions = dict(runner.subject.companions) if job.companions else {}
    record = build_record(job, describe_companions(job, companions))
    if standing:  # the pixels are those of the releases that it names
        record["versions"] = standing["versions"]
    replaces = not (earlier and job.only_shows_map)
    if replaces and (plan.files or not earlier or REPORT not in plan.due):
        folder.write_record(record)  # before the page, so that `restoration report` can follow its failure
    if REPORT in plan.due:
        scan, masks = runner.scan, runner.masks if any(INPUTS[what].style for what in job.masks) else {}
        facts = job.identity.facts[REPORT.name]
        with folder.replacing_page(facts, record) if replaces else nullcontext() as on_whole:
            write_page(
                folder.path,
                scan,
                masks,
                companions,
                record,
                job.settings.report,
                runner.pool,
                runner.progress,
                on_whole,
            )
    return record


@contextmanager
def _progress(job: Job, plan: Plan, watcher: Watcher | None) -> Iterator[Progress]:
    """Report progress. However the run ends, its timings and the reason are saved."""
    progress = Progress(job.folder.path, watcher, plan.steps, job.folder.ledger.timings)
    try:
        yield progress
    except BaseException as error:
        known = isinstance(error, InputError | RunError)
        progress.end(str(error) if known else "Give the same command to go on.")
        with suppress(OSError):
            job.folder.save()
        raise
    job.folder.save()
    progress.end()


@contextmanager
def _inputs_unchanged(job: Job) -> Iterator[None]:
    """Discard the work and fail if an input changed meanwhile: its tiles would mix old and new content."""
    try:
        yield
    finally:
        for what, path in job.changed_inputs().items():
            if path.exists() and checksum(path) != job.identity[what]:
                job.folder.remove_work()
                job.folder.remove_survey()
                remove(job.folder.path / CACHE)
                raise RunError(
                    f"{path} changed during the run; leave it as it is, and start again with --overwrite."
                )


@contextmanager
def system_faults_explained(folder: Path) -> Iterator[None]:
    """Turn an OSError of work in `folder` into a RunError."""
    try:
        yield
    except OSError as error:
        if is_disk_full(error):
            raise RunError(why_no_room(error, folder)) from error
        raise RunError(f"The run stopped ({describe(error)}); give the same command to go on.") from error
