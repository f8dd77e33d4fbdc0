"""A detected or finished run, opened for review."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from restoration import detection, inpainting
from restoration.pipeline.checks import input_paths, open_masks
from restoration.pipeline.companions.in_runs import recorded_companions
from restoration.pipeline.export import stored_damage, stored_planes
from restoration.pipeline.folder.identity import changed
from restoration.pipeline.folder.layout import WORK, located
from restoration.pipeline.folder.models import load_model
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.pages import recorded_scan
from restoration.pipeline.tiles.filling import survey_paint
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.subject import Read, Subject, mask_readers
from restoration.report.run_files import RunFiles
from restoration.review.live.regions import USUAL_WIDTH
from restoration.scans import Mask, read_strokes, stage
from restoration.settings.options import OPTIONS, build_settings
from restoration.settings.run import Settings
from restoration.stages import DAMAGE, model_checksums


def recorded_options(record: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The options that repeat the run, from anywhere."""
    tables = record["settings"]
    values = {name: tables.get(option.section, {}).get(option.key) for name, option in OPTIONS.items()}
    options = {n: x for n, x in values.items() if x not in (None, [], OPTIONS[n].field.default)}
    if record.get("encoder_folder") and (encoder := located(record["encoder_folder"], folder)).is_dir():
        options["encoder_folder"] = encoder
    # One that has been moved away must not stand in the way of the corrections.
    companions = {
        name: located(entry["path"], folder) for name, entry in record.get("companions", {}).items()
    }
    options["companions"] = {name: path for name, path in companions.items() if path.exists()}
    return options | {what: located(entry["path"], folder) for what, entry in record["inputs"].items()}


@dataclass(frozen=True, eq=False)
class Run:
    folder: RunFolder
    record: dict[str, Any]
    settings: Settings
    files: RunFiles
    subject: Subject
    found: Read  # the kinds before any local correction, in stored pixel order
    learned: Read | None  # likewise, the taught damage and the specks
    mask: Mask | None  # that took the place of detection

    @classmethod
    def open(cls, folder: RunFolder, scan: Path | None) -> "Run":
        """Needs the folder's lock, for the working copies."""
        record = folder.record or {}
        settings = build_settings(recorded_options(record, folder.path))
        source, work = recorded_scan(folder.path, scan, record), folder.path / WORK
        masks = open_masks(source, input_paths(source, settings))
        masks = {what: stage(mask, work / f"{what}.copy") for what, mask in masks.items()}
        reads, source = mask_readers(masks), stage(source, work / "scan.copy")
        files = RunFiles.open(folder.path, source, record, with_result=False, masks=masks)
        if record["result"] and (folder.path / record["result"]).exists():  # it may have been moved away
            files = replace(files, result=RunFiles.open(folder.path, source, record, with_result=True).result)
        grid = Grid.covering(files.upright.inverse.window(files.region), settings.compute.tile_size)
        subject = Subject(files.source, grid, reads, recorded_companions(folder, record))
        learned = stored_damage(folder, folder.ledger.keys.get(DAMAGE.name, ""))
        return cls(
            folder,
            record,
            settings,
            files,
            subject,
            stored_planes(folder)("kinds"),
            learned,
            masks.get("mask"),
        )

    @property
    def crack_width(self) -> float:
        return self.files.crack_width or USUAL_WIDTH

    @cached_property
    def survey_key(self) -> str:
        return str(self.folder.survey_key)

    @cached_property
    def survey(self) -> detection.DetectionModel | None:
        """None if the map cannot be made again: it is a given mask, or another release's."""
        if self.subject.given_mask or changed(model_checksums(self.settings), self.folder.ledger.facts):
            return None
        return load_model(self.folder.survey, self.survey_key, detection.DetectionModel)

    @cached_property
    def strokes(self) -> Any:
        """The points of --examples."""
        path = self.settings.input.examples
        return read_strokes(path, self.files.source) if path else None

    @cached_property
    def paint(self) -> inpainting.FillModel:
        return survey_paint(self.subject, self.found, self.settings.fill)

    @property
    def page(self) -> Path:
        """The folder of the run's static page."""
        return self.folder.path / ("report" if self.record["result"] else "review")
