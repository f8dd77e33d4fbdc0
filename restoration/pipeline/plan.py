"""What is left to do of a job, given what its folder holds."""

from dataclasses import dataclass

from restoration import stages
from restoration.pipeline.folder.layout import relative
from restoration.pipeline.job import Job
from restoration.stages import ALIGN, EXPORT, FILL, MAP, MARKS, REPORT, Stage


@dataclass(frozen=True)
class Plan:
    due: list[Stage]  # in their order
    files: list[str]  # what the export writes

    @property
    def steps(self) -> list[str]:
        return [stage.step for stage in self.due if stage.step]


def plan_work(job: Job) -> Plan:
    """From the end back: a stage is due if its output is needed, and no file in the folder can supply it."""
    files = {name for name, key in job.outputs.items() if not _is_current(job, name, key)}
    due, needed = [], False
    for stage in reversed(stages.up_to(FILL)):
        needed = (needed or any(layer.file in files for layer in stage.layers)) and not job.is_stored(stage)
        due += [stage] * needed
    if MARKS in due:  # the maps are written together, so that they agree
        files |= {layer.file for stage in stages.up_to(MAP) for layer in job.layers(stage)}
    due += [ALIGN] * (not _companions_are_current(job))
    due += [EXPORT] * bool(files)
    due += [REPORT] * (
        job.settings.output.report and (bool(files) or ALIGN in due or not _page_is_current(job))
    )
    return Plan(
        [stage for stage in stages.STAGES if stage in due], [name for name in job.outputs if name in files]
    )


def _is_current(job: Job, name: str, key: str) -> bool:
    """A file that somebody has worked on since is replaced only on request."""
    folder = job.folder
    return (
        folder.holds(name, key)
        and folder.ledger.files[name]["scale"] == job.scan.pixel_size_um
        and (not job.settings.output.overwrite or folder.is_untouched(name))
    )


def _companions_are_current(job: Job) -> bool:
    """Whether run.json describes these very files and their alignments, and the folder still has those."""
    recorded = (job.folder.record or {}).get("companions", {})
    wanted = [
        (n, relative(x.path, job.folder.path), job.alignment(n).stem) for n, x in job.companions.items()
    ]
    same = wanted == [(name, entry["path"], entry["key"]) for name, entry in recorded.items()]
    return same and all(job.alignment(name).exists() for name in job.companions)


def _page_is_current(job: Job) -> bool:
    if job.only_shows_map:  # the ledger then describes the report, and not this page
        return False
    return job.page.exists() and job.folder.ledger.page == job.identity.facts[REPORT.name]
