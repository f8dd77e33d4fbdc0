"""What a job does with a crack map that other models made, such as an earlier release's detector.

Only the present models can be run. So such a map is kept whole or made anew whole.
"""

from dataclasses import replace

from restoration.errors import InputError
from restoration.pipeline.folder.identity import flag_of
from restoration.pipeline.folder.migration import FIRST_DETECTOR
from restoration.pipeline.job import Job
from restoration.pipeline.tiles.store import DiskStore
from restoration.shell import command_line
from restoration.stages import ENCODER, MARKS, MASK_FILE, MODELS, UNCORRECTED_FILE


def holds_foreign_map(job: Job) -> bool:
    """Whether other models made the folder's marks of this scan. A given mask is no map to keep or lose."""
    changed = job.changed_facts(MARKS)
    leaves_a_mask = job.folder.ledger.facts.get("mask") and "mask" not in job.masks
    return "scan" not in changed and not leaves_a_mask and not MODELS.keys().isdisjoint(changed)


def keep_or_redo(job: Job, held: Job) -> Job:
    """`job`, which makes a new map, or `held`, the same job with the choices made on the folder's map."""
    folder, held = job.folder, _under_folder_s_models(held)
    differences = [*dict.fromkeys(map(flag_of, held.changed_facts(MARKS))), *_read_otherwise(job)]
    same_map = not differences and not (job.detect_only and job.settings.output.overwrite)
    published = any(folder.holds(name, folder.ledger.keys["marks"]) for name in (MASK_FILE, UNCORRECTED_FILE))
    if "mask" in job.masks:  # marking needs no detector, so files that are missing can be written again
        return held if same_map and (published or _has_whole_map(held)) else job
    whose = f"The crack map in {folder.path} " + (
        "was made with another model" if _is_this_release_s(job) else "is another release's"
    )
    if same_map and _has_whole_map(held):
        notice = f"{whose}, and is kept; `detect --overwrite` makes a new one."
        return replace(held, notices=(notice,), keeps_map=True)
    _refuse_to_lose_encoder(job)
    # A `detect` with other options asks for a new map, and a region was only a trial.
    valued = published and (same_map or not (job.detect_only or folder.ledger.facts["region"]))
    if valued and not job.settings.output.overwrite:
        cause = f"if one of {', '.join(held.marks_files)} is lost"
        cause = f"with another {', '.join(differences)}" if differences else cause
        fill = command_line(["run", "--mask", str(folder.path / MASK_FILE), "--overwrite"])
        raise InputError(
            f"{whose}, and cannot be made again {cause}; fill it as it is with `{fill}`, "
            "or make a new one with `detect --overwrite`."
        )
    notice = f"{whose}; the cracks are found anew, so the map will differ."
    return replace(job, notices=(notice,), replaces_foreign_map=True)


def _refuse_to_lose_encoder(job: Job) -> None:
    """A node without the encoder must not throw away the tiles that were found with it."""
    settings, had_it = job.settings, job.folder.ledger.facts.get(ENCODER)
    missing = settings.detection.uses_encoder and job.known.get(ENCODER) is None
    if had_it and missing and not settings.output.overwrite:
        raise InputError(
            f"The crack map in {job.folder.path} was begun with the pretrained encoder, which cannot be had "
            "here; get it with `restoration download` or give --encoder-folder, or add --overwrite to start "
            "again without it."
        )


def _is_this_release_s(job: Job) -> bool:
    return not {"detector", "weights"} & set(job.changed_facts(MARKS))


def _under_folder_s_models(job: Job) -> Job:
    """Also at the scale that the folder's release read from the scan, unless the user gives another."""
    facts, scale = job.folder.ledger.facts, job.scan.pixel_size_um
    if job.settings.input.scale is None and not job.settings.output.overwrite:
        scale = facts.get("scale", scale)
    known = {name: value for name, value in job.known.items() if name not in MODELS}
    known |= {name: facts[name] for name in (*MODELS, "scale_limits") if name in facts}
    return replace(job, scan=replace(job.scan, pixel_size_um=scale), known=known)


def _read_otherwise(job: Job) -> list[str]:
    """Release 0.1.0 passed over faint marks. To leave them unfilled harms nothing; unprotected, it does."""
    if job.folder.ledger.facts.get("detector") != FIRST_DETECTOR:
        return []
    heeded = ("protect", "mask") if job.settings.output.overwrite else ("protect",)
    faint = [what for what, mask in job.masks.items() if what in heeded and not mask.is_clear_cut]
    return [f"reading of {flag_of(what)}" for what in faint]


def _has_whole_map(job: Job) -> bool:
    store = DiskStore(job.tiles(MARKS))
    return job.is_stored(MARKS) or all(store.counts(tile) is not None for tile in job.grid)
