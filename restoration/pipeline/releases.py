"""What a job does with the work that another release left in its folder.

Only the present detector can be run. So a map of another is kept whole or made anew whole, and the numbers
of its clusters mean nothing in a new map.
"""

from dataclasses import replace

from restoration.errors import InputError
from restoration.pipeline.folder.identity import flag_of
from restoration.pipeline.folder.layout import MASK, UNCORRECTED, WORK
from restoration.pipeline.folder.migration import FIRST_DETECTOR
from restoration.pipeline.folder.models import has_model
from restoration.pipeline.folder.review import CLUSTER_CHOICES, unseen_clusters_warning
from restoration.pipeline.job import Job
from restoration.pipeline.tiles.store import DiskStore
from restoration.settings.detection import scale_limits
from restoration.shell import command_line
from restoration.version import DETECTOR_VERSION


def across_releases(job: Job) -> Job:
    """The job, on the folder's own map if that can be kept, and with what the user must be told."""
    ledger, changed = job.folder.ledger, job.changed_facts("marks")
    if "detector" not in changed or "scan" in changed:
        return _with_fill_notice(_with_checked_choices(job, other_map=False))
    kept = _as_held(job)
    published = any(job.folder.holds(name, ledger.keys["marks"]) for name in (MASK, UNCORRECTED))
    changed = kept.changed_facts("marks")
    reread = _read_otherwise(job)
    same_map = not changed and not reread and not (job.detect_only and job.settings.output.overwrite)
    if "mask" in job.masks:  # marking needs no detector, so files that are missing can be written again
        return _with_fill_notice(kept) if same_map and (published or _has_whole_map(kept)) else job
    if ledger.facts["mask"]:
        return _with_checked_choices(job, other_map=False)
    whose = f"The crack map in {job.folder.path} is another release's"
    if same_map and _has_whole_map(kept):
        notice = f"{whose}, and is kept; `detect --overwrite` makes a new one."
        return _with_fill_notice(replace(kept, notices=(notice,)))
    # A `detect` with other options asks for a new map, and a region was only a trial.
    if published and (same_map or not (job.detect_only or ledger.facts["region"])):
        _refuse_to_lose_map(job, whose, [*map(flag_of, changed), *reread])
    notice = f"{whose}; the cracks are found anew, so the map will differ."
    return replace(_with_checked_choices(job, other_map=True), notices=(notice,))


def _read_otherwise(job: Job) -> list[str]:
    """Release 0.1.0 passed over faint marks. To leave them unfilled harms nothing; unprotected, it does."""
    if job.folder.ledger.facts["detector"] != FIRST_DETECTOR:
        return []
    heeded = ("protect", "mask") if job.settings.output.overwrite else ("protect",)
    faint = [what for what, mask in job.masks.items() if what in heeded and not mask.is_clear_cut]
    return [f"reading of {flag_of(what)}" for what in faint]


def _as_held(job: Job) -> Job:
    """The job under the folder's detector, and at the scale that its release read from the scan."""
    ledger, scale = job.folder.ledger, job.scan.pixel_size_um
    if job.settings.input.scale is None and not job.settings.output.overwrite:
        scale = ledger.facts.get("scale", scale)
    limits = list(scale_limits(scale))
    identity = job.identity.with_facts(detector=ledger.facts["detector"], scale=scale, scale_limits=limits)
    scan = replace(job.scan, pixel_size_um=scale)
    return replace(job, scan=scan, identity=identity.keeping(ledger.keys, ledger.facts))


def _refuse_to_lose_map(job: Job, whose: str, flags: list[str]) -> None:
    if job.settings.output.overwrite:
        return
    cause = f"with another {', '.join(flags)}" if flags else f"if one of {', '.join(job.planes)} is lost"
    fill = command_line(["run", "--mask", str(job.folder.path / MASK), "--overwrite"])
    raise InputError(
        f"{whose}, and cannot be made again {cause}; fill it as it is with `{fill}`, "
        "or make a new one with `detect --overwrite`."
    )


def _has_whole_map(job: Job) -> bool:
    store = DiskStore(job.tiles("marks"))
    return job.map_is_in_files or all(store.counts(tile) is not None for tile in job.grid)


def _with_checked_choices(job: Job, *, other_map: bool) -> Job:
    """For a job whose clusters the present detector numbers. `other_map`: another numbered the folder's."""
    folder, choices = job.folder, job.settings.detection
    numbers = sorted({*choices.reject_clusters, *choices.accept_clusters})
    if not numbers:
        return job
    inherited = any(job.inherited.get(name) for name in CLUSTER_CHOICES)
    if other_map or (inherited and folder.ledger.review_detector != DETECTOR_VERSION):
        raise InputError(
            f"The clusters {','.join(map(str, numbers))} in {folder.path} were numbered by another "
            "release, and would be other lines in a new map; "
            "give `detect --overwrite` without them, and choose again."
        )
    if has_model(folder.survey, job.identity.key("survey")):
        return job
    return replace(job, warnings=(*job.warnings, unseen_clusters_warning(numbers)))


def _with_fill_notice(job: Job) -> Job:
    """Fill tiles are stored by the fill's version, so another's are not found, and are cleared away."""
    folder = job.folder
    if (
        job.detect_only
        or job.changed_facts("fill")
        or folder.holds(job.result_name, job.identity.key("fill"))
    ):
        return job
    if all(tiles.name == job.tiles("fill").name for tiles in folder.path.glob(f"{WORK}/fill-*")):
        return job
    notice = (
        f"The fill in {folder.path} was begun by another release, and starts again so that no seam shows."
    )
    return replace(job, notices=(*job.notices, notice))
