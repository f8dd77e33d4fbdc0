"""Which corrections a job takes up, and the settings that come with them."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from restoration.errors import InputError, InputWarning
from restoration.kinds import CRACKS, Legend
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.folder.inheritance import CLUSTER_CHOICES, overruled_by
from restoration.pipeline.folder.layout import CORRECTIONS, located
from restoration.scans import Scan
from restoration.scans.overlays.corrections import Corrections, read_corrections
from restoration.scans.overlays.masks import Mask
from restoration.scans.overlays.notes import Note
from restoration.scans.overlays.shapes import DABS, EXAMPLES, LOCAL, Overlay
from restoration.settings.damage import CLASS_CHOICES, DamageSettings
from restoration.settings.options import build_settings, flag
from restoration.settings.run import TONE, Settings
from restoration.stages import ALIGN, Facts
from restoration.windows import Window

CHOICES = {"sensitivity", *CLUSTER_CHOICES, *CLASS_CHOICES}


def choices_of(settings: Settings) -> dict[str, Any]:
    """The settings that a file of corrections may choose, in JSON's types."""
    sections = settings.detection, settings.damage
    return {n: x for each in sections for n, x in each.model_dump(mode="json", include=CHOICES).items()}


def legend_of(settings: DamageSettings, overlay: Overlay, mask: Mask | None = None) -> Legend:
    """The classes of a given `mask` and of the corrections, each filled or mapped as the settings say."""
    labels = mask.labels if mask else None
    legend = (labels.legend if labels else Legend()).with_classes(overlay.classes)
    mapped = set(settings.map_classes) - ({CRACKS} if mask and not labels else set())  # it has no such class
    legend = legend.with_choices(settings.fill_classes, mapped)
    return labels.with_choices(legend) if labels else legend


def dabs_fact(overlay: Overlay, legend: Legend, settings: Settings, companions: list[Any]) -> Facts | None:
    """All that the damage learned from dabs depends on; None without any. `companions` is their own fact."""
    from restoration.encoder import files

    if not overlay.of("dab"):
        return None
    choices = settings.detection
    has_encoder = overlay.can_teach and choices.encoder and files.obtain(choices.encoder_folder)
    return {
        "shapes": digest({"dabs": [[s.name, legend.number(s.damage)] for s in overlay.of(*DABS)]}),
        "companions": companions,
        "alignment": ALIGN.version,
        "encoder": files.CHECKSUM if has_encoder else None,
        "tone": settings.input.model_dump(include=TONE),
    }


def teaching_warnings(overlay: Overlay) -> list[str]:
    if overlay.can_teach or not overlay.of("dab"):
        return []
    return ["No correction has the class `sound`, so the examples of damage mark only themselves."]


def is_own(path: Path | None, folder: Path) -> bool:
    """Whether `path` is the run folder's own corrections.geojson."""
    return path is not None and path.resolve() == (folder / CORRECTIONS).resolve()


def file_to_read(
    folder: Path, asked: Path | None, inherited: Path | None, *, other_scan: bool
) -> Path | None:
    """The file that is asked for, else the folder's own, else that of the folder's detection."""
    own = folder / CORRECTIONS
    if asked or not own.exists():
        return asked or (None if is_own(inherited, folder) else inherited)
    if other_scan:
        raise InputError(
            f"{own} was drawn on another scan, and is never discarded; move it away, choose another "
            "folder, or give it with --corrections if it fits this scan too."
        )
    return own


def correction_facts(overlay: Overlay) -> Facts:
    """The facts of the corrections. Local ones have their places, so that a change can be located."""
    examples = overlay.places(*EXAMPLES)
    return {
        "drawn_examples": digest(examples) if examples else None,
        "corrections": overlay.places(*LOCAL) or None,
        "drawn_classes": overlay.classes or None,  # their order numbers them
    }


def recorded_notes(notes: Iterable[Note]) -> list[dict[str, Any]]:
    """As run.json lists them, from which the report is drawn."""
    return [note.as_json() for note in notes]


def note_facts(recorded: list[dict[str, Any]]) -> Facts:
    """Only the report depends on it. Without notes there is none, so an earlier release's report stands."""
    return {"notes": digest({"notes": recorded})} if recorded else {}


def present_notes(record: dict[str, Any], folder: Path, scan: Scan) -> list[dict[str, Any]]:
    """The `recorded_notes` of a finished run's corrections as they now are, or else those of its `record`."""
    given, path = record["inputs"].get("corrections"), folder / CORRECTIONS
    if given and (given.get("overrules_own") or not path.exists()):
        path = located(given["path"], folder)
    try:
        if path.exists():
            return recorded_notes(read_corrections(path, scan.shape, scan.orientation).notes)
    except InputError as error:
        warnings.warn(f"The report keeps the notes that it had: {error}", InputWarning, 2)
    return list(record.get("notes", ()))


def changed_places(one: Facts, other: Facts) -> dict[str, Window]:
    """Of the local corrections that only one of the two has, by their names."""
    ours, theirs = one["corrections"] or {}, other["corrections"] or {}
    return {
        name: Window(*place) for name, place in (ours | theirs).items() if (name in ours) != (name in theirs)
    }


def standing_choices(corrections: Corrections, path: Path | None, survey: str | None) -> dict[str, Any]:
    """The file's choices, checked. Cluster numbers hold only for the `survey` (a key) that gave them."""
    if unknown := set(corrections.choices) - CHOICES:
        raise InputError(f"{path} has the unknown choice {min(unknown)}; use {', '.join(sorted(CHOICES))}.")
    checked = choices_of(build_settings(corrections.choices, origin=f"{path}: "))
    names = CHOICES if survey and corrections.survey == survey else CHOICES - CLUSTER_CHOICES
    return {name: checked[name] for name in corrections.choices if name in names}


def taken_choices(
    corrections: Corrections, path: Path | None, survey: str | None, given: dict[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Those of the file's choices that the `given` options leave open, and warnings about the others."""
    standing = standing_choices(corrections, path, survey)
    overruled, own = overruled_by(given), choices_of(build_settings(given))
    remarks = [
        f"The choice of {flag(name)} in {Path(str(path)).name} is left out: "
        + ("this command makes its own." if name in standing else "another survey numbered those clusters.")
        for name, value in corrections.choices.items()
        if (name in overruled or name not in standing) and value not in ([], own[name])
    ]
    return {name: value for name, value in standing.items() if name not in overruled}, remarks
