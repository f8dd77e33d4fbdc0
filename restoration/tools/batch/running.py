"""Restoring the panels of a manifest one after another, past any that fails."""

import logging
import os
import re
from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

from restoration.errors import InputError, RunError
from restoration.pipeline.folder.lock import locked
from restoration.pipeline.folder.progress import Watcher
from restoration.pipeline.job import Job
from restoration.pipeline.run import run_job
from restoration.pipeline.workers.pool import Pool, open_pool
from restoration.pipeline.workers.tasks import describe
from restoration.report import BatchRow, write_batch_index
from restoration.tools.batch.planning import ARCHIVED, Item
from restoration.wording import outcome_sentence

log = logging.getLogger("restoration")


def run_batch(items: list[Item], folder: Path, watcher: Watcher | None = None) -> tuple[Path, list[BatchRow]]:
    """The index page, which is kept up to date on the way, and how each panel ended."""
    rows = [_first_row(item) for item in items]
    jobs = [(number, item.job) for number, item in enumerate(items) if item.job]
    write_index = partial(write_batch_index, folder, rows, items[0].collection)
    with locked(folder):
        index = write_index()
        for _, group in groupby(jobs, key=lambda pair: _workers_of(pair[1])):
            alike = list(group)
            with open_pool(alike[0][1].settings) as pool:
                for number, job in alike:
                    log.info("Panel %d of %d: %s", number + 1, len(items), job.scan.path.name)
                    rows[number] = _restore(job, rows[number], pool, watcher)
                    try:
                        write_index()
                    except OSError as error:  # the next panel may fit, and matters more than this page
                        log.warning("The index could not be updated (%s).", error.strerror)
        write_index()
    for item in items:
        if item.collection and item.archived and item.archived["settings"]["report"].get("iiif") != item.iiif:
            log.warning(
                "%s is left out of the Collection: its report was not made for this address, and cannot be "
                "made again until its files are back.",
                item.folder.name,
            )
    return index, rows


def _workers_of(job: Job) -> tuple[Any, ...]:
    """The settings that decide a job's workers. Consecutive panels that agree in them share a pool."""
    return job.settings.compute, job.settings.cluster


def _first_row(item: Item) -> BatchRow:
    described = item.archived["settings"]["report"] if item.archived else item.entry.cells
    described = item.job.settings.report.model_dump() if item.job else described
    texts = {key: str(described[key]) for key in ("title", "artist", "inventory") if described.get(key)}
    places = [item.entry.manifest, item.folder]
    row = BatchRow(
        item.entry.scan_name,
        item.folder.name,
        "waiting" if item.job else "failed",
        message=_without_folders(item.fault, places),
        iiif=item.iiif,
        **texts,  # type: ignore[arg-type]
    )
    return replace(_done(row, item.archived), message=ARCHIVED) if item.archived else row


def _restore(job: Job, row: BatchRow, pool: Pool, watcher: Watcher | None) -> BatchRow:
    try:
        record = run_job(job, pool, watcher).record
    except Exception as error:  # no failure of one panel may stop the others
        pool.close()  # the next panel gets fresh workers
        known = isinstance(error, InputError | RunError)
        message = str(error) if known else f"Something failed on the way ({describe(error)})."
        log.error("%s failed: %s", row.scan, message)
        places = [job.folder.path, *job.inputs.values(), *(image.path for image in job.companions.values())]
        return replace(row, status="failed", message=_without_folders(message, places))
    log.info("%s: %s", row.scan, outcome_sentence(record))
    return _done(row, record)


def _done(row: BatchRow, record: dict[str, Any]) -> BatchRow:
    return replace(
        row, status="done", outcome=outcome_sentence(record), seconds=sum(record["timings"].values())
    )


def _without_folders(message: str, places: list[Path]) -> str:
    """The message without absolute paths, since the index may be published."""
    folders = {f"{folder}{os.sep}" for place in places for folder in place.absolute().parents[:-1]}
    for folder in sorted(folders, key=len, reverse=True):
        message = message.replace(folder, "")
    return re.sub(r"(?<![\w.])(?:[A-Z]:)?[/\\](?:[^\s/\\]+[/\\])+", "", message)
