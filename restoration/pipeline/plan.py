"""What is left to do of a job, given what its folder holds."""

from dataclasses import dataclass

from restoration import stages
from restoration.pipeline.folder.layout import relative
from restoration.pipeline.job import Job
from restoration.stages import (
    ALIGN,
    DAMAGE,
    DAMAGE_FILES,
    EXPORT,
    FILL,
    KEPT_FILE,
    LEARNED_FILE,
    MAP,
    MARKS,
    REPORT,
    Stage,
)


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
    if _predates_damage_map(job) and files <= {*DAMAGE_FILES, KEPT_FILE}:
        files = set()
    due, needed = [], False
    for stage in (each for each in reversed(stages.up_to(FILL)) if each is not DAMAGE):
        needed = (needed or any(layer.file in files for layer in stage.layers)) and not job.is_stored(stage)
        due += [stage] * needed
    if MARKS in due:  # the maps are written together, so that they agree
        files |= {layer.file for stage in stages.up_to(MAP) for layer in job.layers(stage)}
    if LEARNED_FILE in job.outputs and (MAP in due or LEARNED_FILE in files):  # it does not read the marks
        due += [DAMAGE] * (not job.is_stored(DAMAGE))
    due += [ALIGN] * (not _companions_are_current(job))
    due += [EXPORT] * bool(files)
    due += [REPORT] * (
        job.settings.output.report and (bool(files) or ALIGN in due or not _page_is_current(job))
    )
    return Plan(
        [stage for stage in stages.STAGES if stage in due], [name for name in job.outputs if name in files]
    )


def _predates_damage_map(job: Job) -> bool:
    """A run that an earlier release finished stays finished, and gets the new files with its next change."""
    return (
        bool(job.folder.record) and job.folder.ledger.damage is None and not job.settings.output.crack_lines
    )


def _is_current(job: Job, name: str, key: str) -> bool:
    """A file that somebody has worked on since is replaced only on request."""
    folder = job.folder
    return (
        folder.holds(name, key)
        and folder.ledger.files[name]["scale"] == job.scan.pixel_size_um
        and (name not in DAMAGE_FILES or job.only_shows_map or _has_lines_as_asked(job, name))
        and (not job.settings.output.overwrite or folder.is_untouched(name))
    )


def _has_lines_as_asked(job: Job, name: str) -> bool:
    return bool(job.folder.ledger.files[name]["origin"].get("crack_lines")) == job.settings.output.crack_lines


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
