"""Checks a job's inputs, options and folder in full, before any work starts."""

from dataclasses import replace
from pathlib import Path

from restoration import stages
from restoration.errors import InputError
from restoration.kinds import CRACKS
from restoration.pipeline.conflicts import refuse_conflicts
from restoration.pipeline.folder.corrections import (
    correction_facts,
    dabs_fact,
    file_to_read,
    is_own,
    legend_of,
    note_facts,
    recorded_notes,
    teaching_warnings,
)
from restoration.pipeline.folder.inheritance import unseen_clusters_warning
from restoration.pipeline.folder.layout import check_folder, stamp
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.job import Job
from restoration.pipeline.releases import holds_foreign_map, keep_or_redo
from restoration.pipeline.tiles.grid import Grid, position
from restoration.pipeline.workers.pool import check_cluster
from restoration.report import check_details
from restoration.scans import (
    Mask,
    Scan,
    judged,
    open_image,
    open_mask,
    open_scan,
    read_corrections,
    read_strokes,
)
from restoration.settings.companions import files_of
from restoration.settings.options import build_settings, given_options
from restoration.settings.run import Settings
from restoration.windows import Window


def check_job(scan: Path, out: Path, asked: Settings, *, detect_only: bool = False) -> Job:
    """The job of restoring `scan` into `out`, or InputError. Nothing is written."""
    check_cluster(asked)
    source, folder = open_image(scan), RunFolder(out)
    area = area_of(source, asked)
    check_details(asked.report, source.shape)
    check_folder(
        folder.path,
        input_paths(source, asked) | asked.input.model_dump(include={"corrections"}, exclude_none=True),
    )

    stamps = {"scan": stamp(source.path)}  # before its checksum, so that no change falls between the two
    inherited = folder.inherited_options(checksum(source.path), asked, detect_only=detect_only)
    mask = folder.mask_to_read(asked.input.mask)
    given = given_options(asked) | ({"mask": mask} if mask else {})
    other_scan = folder.ledger.facts.get("scan") not in (None, "unknown", checksum(source.path))
    drawn = file_to_read(
        folder.path, asked.input.corrections, inherited.pop("corrections", None), other_scan=other_scan
    )
    corrections = read_corrections(drawn, source.shape, source.orientation)
    given |= {"corrections": drawn} if drawn else {}
    settings = build_settings(inherited | given)
    check_combination(settings, detect_only)
    source = as_set(source, settings)

    inputs = input_paths(source, settings)
    stamps = {what: stamps.get(what) or stamp(path) for what, path in inputs.items()}
    masks = open_masks(source, inputs)
    others = files_of(settings.input.companions)
    check_folder(folder.path, {f"companion {name}": path for name, path in others.items()})
    companions = {name: open_scan(path) for name, path in others.items()}
    corrections = corrections.within(area, masks.get("protect"))
    examples = read_strokes(inputs["examples"], source) if "examples" in inputs else None
    facts, remarks = correction_facts(corrections.overlay), teaching_warnings(corrections.overlay)
    named = [[name, checksum(image.path)] for name, image in companions.items()]
    legend = legend_of(settings.damage, corrections.overlay, masks.get("mask"))
    facts["dabs"] = dabs_fact(corrections.overlay, legend, settings, named)
    if mask and facts.pop("drawn_examples"):
        remarks.append(
            "With a mask there is no detection, so the examples among the corrections have no effect."
        )
    if folder.corrections.exists() and not is_own(drawn, folder.path):
        remarks.append(f"{folder.corrections.name} is left out, since --corrections names another file.")

    plain = Job(
        scan=source,
        folder=folder,
        asked=asked,
        inherited=inherited,
        settings=settings,
        detect_only=detect_only,
        grid=Grid.covering(area, settings.compute.tile_size),
        masks=masks,
        companions=companions,
        examples=None if mask else corrections.overlay.examples(examples),
        corrections=corrections,
        inputs=inputs,
        stamps=stamps,
        known={what: checksum(path) for what, path in inputs.items()}
        | {stages.COMPANIONS.name: named}
        | facts
        | note_facts(recorded_notes(corrections.notes))
        | stages.model_checksums(settings),
        warnings=(
            *source.warnings,
            *corrections.warnings,
            *(warning for mask in masks.values() for warning in mask.warnings),
            *remarks,
        ),
    )
    survey = plain.identity.key(stages.SURVEY)
    job = plain.with_choices(given, survey)
    if holds_foreign_map(job):
        job = keep_or_redo(job, plain.with_choices(given, folder.survey_key))
    refuse_conflicts(job)
    remarks = [*stages.model_notices(job.known), *_class_warnings(job)]
    if job.chosen_clusters and not job.keeps_map and folder.survey_key != survey:
        remarks.append(unseen_clusters_warning(job.chosen_clusters))
    return replace(job, warnings=(*job.warnings, *remarks))


def _class_warnings(job: Job) -> list[str]:
    asked = *job.asked.damage.fill_classes, *job.asked.damage.map_classes
    remarks = [
        f"Neither the corrections nor a mask have the class '{name}', so the choice for it has no effect."
        for name in asked
        if name != CRACKS and not job.legend.number(name)
    ]
    if job.lacks_encoder_to_learn:
        remarks.append(
            "The damage was learned without the pretrained encoder, which is turned off or could not be "
            "downloaded, and so from colour and grain alone."
        )
    return remarks


def as_set(image: Scan, settings: Settings) -> Scan:
    """The scan of an image from `open_image`, with the tone and scale that the settings give."""
    given = settings.input
    return judged(image, curve=given.curve, exposure=given.exposure).at_scale(given.scale)


def input_paths(scan: Scan, settings: Settings) -> dict[str, Path]:
    """The paths of the scan, and of the masks and strokes that are given, by the name of each input."""
    paths = {"scan": scan.path} | settings.input.model_dump(
        include=set(stages.input_names("mask", "strokes"))
    )
    return {what: path for what, path in paths.items() if path is not None}


def area_of(scan: Scan, settings: Settings) -> Window:
    """The window of --region in stored pixel order, or else the whole scan. InputError if it reaches out."""
    whole = Window.whole(scan.shape)
    if settings.input.region is None:
        return whole
    x, y, width, height = settings.input.region
    area = Window(y, x, y + height, x + width)
    if area.clipped(whole) != area:
        raise InputError(
            f"The region {position(area)} reaches outside {scan.path.name}, which is {whole.right} x "
            f"{whole.bottom} px; give X,Y,W,H inside it."
        )
    return area


def check_combination(settings: Settings, detect_only: bool) -> None:
    """Raise InputError if a mask is given together with options that need detection."""
    mask, choices = settings.input.mask, settings.detection
    if mask and detect_only:
        raise InputError(f"The mask {mask} takes the place of detection; give it to `run`, not to `detect`.")
    if mask and (settings.input.examples or choices.reject_clusters or choices.accept_clusters):
        raise InputError(
            f"The mask {mask} takes the place of detection, so examples and cluster choices would have "
            "no effect; leave out either it or them."
        )


def open_masks(scan: Scan, inputs: dict[str, Path]) -> dict[str, Mask]:
    """Open those of the `input_paths` that are masks, and check them against the scan."""
    names = [what for what in inputs if what in stages.input_names("mask")]
    return {what: open_mask(inputs[what], scan, protects=what == "protect") for what in names}
