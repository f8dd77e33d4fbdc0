"""Refuses a job that would cost its folder something that the user did not agree to lose."""

import os

from restoration.errors import InputError
from restoration.pipeline.folder.corrections import choices_of, is_own
from restoration.pipeline.folder.identity import flag_of
from restoration.pipeline.folder.inheritance import CLUSTER_CHOICES
from restoration.pipeline.job import Job
from restoration.shell import command_line
from restoration.stages import MASK_FILE, MODELS, RESULT_FILES, SURVEY, input_names


def refuse_conflicts(job: Job) -> None:
    folder, path, overwrite = job.folder, job.folder.path, job.settings.output.overwrite
    _refuse_stale_clusters(job)
    for name in job.outputs:
        given_back = name == MASK_FILE and folder.is_own_mask(job.asked.input.mask)
        if os.path.lexists(path / name) and name not in folder.ledger.files and not given_back:
            raise InputError(
                f"{path / name} was not written by this program, which never replaces such a file; "
                "move it away, or choose another folder."
            )
    if overwrite or not folder.has_work():
        return
    _refuse_to_learn_without_encoder(job)
    changed = job.changed_facts(job.last_stage)
    if "scan" in changed:
        raise InputError(
            f"{path} holds another job: its scan is not {job.scan.path.name}, or that file has changed; "
            "choose another folder, or add --overwrite."
        )
    if MASK_FILE in folder.ledger.files and folder.mask_is_edited() and not job.settings.input.mask:
        fill = command_line(["run", "--mask", str(path / MASK_FILE)])
        raise InputError(
            f"{path / MASK_FILE} has been edited; use it with `{fill}`, "
            "or add --overwrite to set it aside and detect again."
        )
    excused = {*MODELS, "scale_limits", *_made_in_corrections(job, changed)}
    if "detector" in changed and job.settings.input.scale is None:  # another release may read another scale
        excused.add("scale")
    if (changed := [name for name in changed if name not in excused]) and folder.ledger.restoring:
        # A run on a mask records none of the detector's settings; the mask itself is then the difference.
        flags = dict.fromkeys(
            map(flag_of, [name for name in changed if name in folder.ledger.facts] or changed)
        )
        raise InputError(
            f"{path} holds another job, which differs in {', '.join(flags)}; "
            "add --overwrite to redo what that affects, or choose another folder."
        )


def _refuse_to_learn_without_encoder(job: Job) -> None:
    """A node that lacks the encoder must not throw away the damage that was learned with it."""
    had_it = (job.folder.ledger.facts.get("dabs") or {}).get("encoder")
    if had_it and job.lacks_encoder_to_learn and job.settings.detection.encoder:
        raise InputError(
            f"The damage in {job.folder.path} was learned with the pretrained encoder, which cannot be had "
            "here; get it with `restoration download` or give --encoder-folder, or add --overwrite to learn "
            "it again without."
        )


def _refuse_stale_clusters(job: Job) -> None:
    """Cluster numbers mean something only under the survey that gave them."""
    folder, numbers = job.folder, ",".join(map(str, job.chosen_clusters))
    if job.keeps_map or not numbers:
        return
    inherited = any(job.inherited.get(name) for name in CLUSTER_CHOICES)
    changed = job.identity.changed_from(folder.ledger.detect_facts, SURVEY) if inherited else []
    if job.replaces_foreign_map or not MODELS.keys().isdisjoint(changed):
        raise InputError(
            f"The clusters {numbers} in {folder.path} were numbered by another release or model, and would "
            "be other lines in a new map; give `detect --overwrite` without them, and choose again."
        )
    if changed:
        raise InputError(
            f"The clusters chosen in {folder.path} belong to a survey with another {flag_of(changed[0])}; "
            "repeat `detect` with the new one and choose again."
        )


def _made_in_corrections(job: Job, changed: list[str]) -> set[str]:
    """The changes that were made in the folder's own corrections, and so need no --overwrite."""
    folder = job.folder
    if job.detect_only or not is_own(job.settings.input.corrections, folder.path):
        return set()
    settings = choices_of(job.settings)
    chosen = {name for name, value in job.corrections.choices.items() if settings[name] == value}
    corrected = {*input_names("shapes"), *chosen}.intersection(changed)
    for name in RESULT_FILES.values() if corrected else ():
        if name in folder.ledger.files and (folder.path / name).exists() and not folder.is_untouched(name):
            raise InputError(
                f"{folder.path / name} has been changed since it was written, and the corrections "
                "would replace it; move it away, or add --overwrite to `run`."
            )
    return corrected
