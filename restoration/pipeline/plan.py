"""What a job can use again of its folder, and what is left to do."""

from copy import deepcopy
from dataclasses import dataclass, replace

from restoration.pipeline.folder import review, tidying
from restoration.pipeline.folder.atomic import read_json
from restoration.pipeline.folder.layout import MASK, PLANES, RECORD, RESULTS, stamp
from restoration.pipeline.folder.ledger import Ledger
from restoration.pipeline.job import Job
from restoration.pipeline.record import now, recorded_settings
from restoration.report import remove_pages
from restoration.scans import open_mask


@dataclass(frozen=True)
class Plan:
    files: list[str]  # outputs to write
    mark: bool
    fill: bool
    earlier_result: str | None  # has the right pixels, in another format or at another scale
    page: bool
    record: bool
    aside: bool  # a review page for a folder whose restoration stays as it is

    @classmethod
    def of(cls, job: Job, ledger: Ledger) -> "Plan":
        folder, aside = job.folder, _is_aside(job, ledger)
        files = [name for name in job.outputs if not _is_current(job, ledger, name)]
        results = [name for name in RESULTS.values() if _is_source(job, ledger, name, "fill")]
        fill = job.result_name in files and not results
        needs_planes = fill or any(name != job.result_name for name in files)
        planes = [name for name in job.outputs if name in PLANES]
        mark = needs_planes and not all(_is_source(job, ledger, name, "marks") for name in planes)
        if mark:
            files = [name for name in job.outputs if name != job.result_name or name in files]
        recorded = read_json(folder / RECORD) or {}
        same = recorded.get("settings", {}).get("report") == recorded_settings(job.settings)["report"]
        page = job.settings.output.report and bool(files or not same or not job.page.exists() or aside)
        described = recorded.get("result", "") == (None if job.detect_only else job.result_name)
        record = not recorded or (not aside and bool(files or page or not described))
        return cls(files, mark, fill, results[0] if results else None, page, record, aside)

    @property
    def stages(self) -> list[str]:
        due = {"detect": self.mark, "fill": self.fill, "export": self.files, "report": self.page}
        return [name for name in due if due[name]]


def enter(job: Job) -> tuple[Job, Ledger]:
    """Make the locked folder this job's: clear what no longer holds, and note the job in the ledger."""
    folder, ledger, facts = job.folder, deepcopy(job.ledger), job.facts
    if job.detect_only:
        ledger.review = review.review_options(job.settings, folder)
    elif "scan" in facts.changed_from(ledger.facts, "survey"):
        ledger.review = {}
    if not _is_aside(job, ledger):
        job = _on_a_copy_of_its_mask(job)
        own = review.is_own_mask(job.asked.input.mask, folder)
        ledger.given = job.inputs["mask"].name if own else None
        if own:
            ledger.files.setdefault(MASK, {})
        _clear(job, ledger)
        ledger.facts, ledger.restoring = (
            facts.up_to("marks" if job.detect_only else "export"),
            not job.detect_only,
        )
    ledger.started = ledger.started or now()
    ledger.save(folder)
    return job, ledger


def _clear(job: Job, ledger: Ledger) -> None:
    folder, facts = job.folder, job.facts
    if facts.changed_from(ledger.facts, "marks"):
        remove_pages(folder, "review")
        ledger.started, ledger.timings, ledger.statistics, ledger.survey = None, {}, {}, {}
    if facts.changed_from(ledger.facts, "export"):
        (folder / RECORD).unlink(missing_ok=True)
        remove_pages(folder, "report")
        ledger.timings = {name: x for name, x in ledger.timings.items() if name in ("survey", "detect")}
    keys = facts.key("marks"), facts.key("fill")
    tidying.remove_outputs(
        folder, ledger, (n for n, entry in ledger.files.items() if entry.get("key") not in keys)
    )
    copies = [f"{what}.copy" for what in job.inputs if what not in facts.changed_from(ledger.facts, "marks")]
    tidying.remove_work(folder, keep=[job.work("marks").name, job.work("fill").name, *copies])


def _on_a_copy_of_its_mask(job: Job) -> Job:
    """The run writes mask.tif, so it must not also read it."""
    if not review.is_own_mask(job.inputs.get("mask"), job.folder):
        return job
    copy = review.keep_mask(job.folder)
    return replace(
        job,
        settings=job.settings.model_copy(
            update={"input": job.settings.input.model_copy(update={"mask": copy})}
        ),
        masks=job.masks | {"mask": open_mask(copy, job.scan)},
        inputs=job.inputs | {"mask": copy},
        stamps=job.stamps | {"mask": stamp(copy)},
    )


def _is_aside(job: Job, ledger: Ledger) -> bool:
    return job.detect_only and ledger.restoring and not job.facts.changed_from(ledger.facts, "marks")


def _is_current(job: Job, ledger: Ledger, name: str) -> bool:
    """A file that somebody has worked on since is replaced only on request."""
    path = job.folder / name
    if not ledger.holds(path, job.outputs[name]) or ledger.files[name]["scale"] != job.scan.pixel_size_um:
        return False
    return not job.settings.output.overwrite or ledger.untouched(path)


def _is_source(job: Job, ledger: Ledger, name: str, stage: str) -> bool:
    return ledger.holds(job.folder / name, job.facts.key(stage)) and ledger.untouched(job.folder / name)
