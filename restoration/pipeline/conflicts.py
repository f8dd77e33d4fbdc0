"""Refuses a job that would cost its folder something that the user did not agree to lose."""

import os

from restoration.errors import InputError
from restoration.pipeline.folder.corrections import is_own
from restoration.pipeline.folder.identity import flag_of
from restoration.pipeline.folder.layout import MASK, RESULTS
from restoration.pipeline.folder.review import CLUSTER_CHOICES
from restoration.pipeline.job import Job
from restoration.settings.run import TONE
from restoration.shell import command_line


def refuse_conflicts(job: Job) -> None:
    folder, path, overwrite = job.folder, job.folder.path, job.settings.output.overwrite
    for name in job.outputs:
        given_back = name == MASK and folder.is_own_mask(job.asked.input.mask)
        if os.path.lexists(path / name) and name not in folder.ledger.files and not given_back:
            raise InputError(
                f"{path / name} was not written by this program, which never replaces such a file; "
                "move it away, or choose another folder."
            )
    changed = job.changed_facts("map" if job.detect_only else "export") if folder.has_work() else []
    if "scan" in changed and not overwrite:
        raise InputError(
            f"{path} holds another job: its scan is not {job.scan.path.name}, or that file has changed; "
            "choose another folder, or add --overwrite."
        )
    if MASK in folder.ledger.files and folder.mask_is_edited() and not (job.settings.input.mask or overwrite):
        fill = command_line(["run", "--mask", str(path / MASK)])
        raise InputError(
            f"{path / MASK} has been edited; use it with `{fill}`, "
            "or add --overwrite to set it aside and detect again."
        )
    unasked = {"detector"}  # another release's doing, as may be a scale that is read from the scan
    if "detector" in changed and job.settings.input.scale is None:
        unasked.add("scale")
    unasked |= {"scale_limits"} | _reviewed(job, changed)  # the first follows from the scale
    flags = list(dict.fromkeys(flag_of(name) for name in changed if name not in unasked))
    if flags and folder.ledger.restoring and not overwrite:
        raise InputError(
            f"{path} holds another job, which differs in {', '.join(flags)}; "
            "add --overwrite to redo what that affects, or choose another folder."
        )
    surveyed = {"crack_width": "crack width", "scale_limits": "scale", "network": "network setting"}
    surveyed |= {name: name for name in TONE}
    other = [surveyed[name] for name in changed if name in surveyed]
    if other and any(job.inherited.get(name) for name in CLUSTER_CHOICES):
        raise InputError(
            f"The clusters chosen in {path} belong to a survey with another {other[0]}; "
            "repeat `detect` with the new one and choose again."
        )


def _reviewed(job: Job, changed: list[str]) -> set[str]:
    """The changes that were made in the folder's own corrections, and so need no --overwrite."""
    folder = job.folder
    if (
        job.detect_only
        or job.settings.output.overwrite
        or not is_own(job.settings.input.corrections, folder.path)
    ):
        return set()
    settings = job.settings.detection.model_dump(mode="json")
    chosen = {name for name, value in job.corrections.choices.items() if settings[name] == value}
    reviewed = {"corrections", "lessons", *chosen}.intersection(changed)
    for name in RESULTS.values() if reviewed else ():
        if name in folder.ledger.files and (folder.path / name).exists() and not folder.is_untouched(name):
            raise InputError(
                f"{folder.path / name} has been changed or copied since it was written, and the corrections "
                "would replace it; move it away, or add --overwrite to `run`."
            )
    return reviewed
