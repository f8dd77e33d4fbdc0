"""What is left to do of a job, given what its folder holds."""

from dataclasses import dataclass

from restoration.pipeline.folder.layout import RESULTS
from restoration.pipeline.job import Job
from restoration.pipeline.record import recorded_settings, recorded_tone


@dataclass(frozen=True)
class Plan:
    stages: list[str]  # those of "detect", "fill", "export" and "report" that are due, in this order
    files: list[str]  # what the export writes
    earlier_result: str | None  # a file that has the result's pixels, in another format or at another scale


def plan_work(job: Job) -> Plan:
    """From the end back: a stage is due if a later one needs what no file in the folder can supply."""
    files = [name for name in job.outputs if not _is_current(job, name)]
    maps = [name for name in job.outputs if name not in job.pictures]

    results = [name for name in RESULTS.values() if job.folder.can_supply(name, job.identity.key("fill"))]
    fill = any(name in files for name in job.pictures) and not results

    needs_map = fill or any(name in files for name in maps)
    detect = needs_map and not job.map_is_in_files
    if detect:  # the maps are written together, so that they agree
        files = [name for name in job.outputs if name in maps or name in files]

    report = job.settings.output.report and (bool(files) or not _page_is_current(job))
    due = {"detect": detect, "fill": fill, "export": bool(files), "report": report}
    return Plan([stage for stage in due if due[stage]], files, results[0] if results else None)


def _is_current(job: Job, name: str) -> bool:
    """A file that somebody has worked on since is replaced only on request."""
    folder = job.folder
    if (
        not folder.holds(name, job.outputs[name])
        or folder.ledger.files[name]["scale"] != job.scan.pixel_size_um
    ):
        return False
    return not job.settings.output.overwrite or folder.is_untouched(name)


def _page_is_current(job: Job) -> bool:
    if job.reviews_a_restoration or not job.page.exists():  # run.json then describes another page
        return False
    recorded, present = (job.folder.record or {}).get("settings", {}), recorded_settings(job.settings)
    same_tone = recorded_tone(recorded) == recorded_tone(present)
    return same_tone and recorded.get("report") == present["report"]
