"""A job is checked in full before any of it is done, so that a night is not lost to a slip."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from restoration.errors import InputError
from restoration.pipeline.folder import review
from restoration.pipeline.folder.identity import Facts
from restoration.pipeline.folder.layout import MASK, PLANES, RESULTS, WORK, check_folder, stamp
from restoration.pipeline.folder.ledger import Ledger, checksum
from restoration.pipeline.tiles.grid import Grid, position
from restoration.pipeline.workers.pool import check_cluster
from restoration.report import check_details
from restoration.scans import Mask, Scan, open_mask, open_scan, read_strokes
from restoration.settings.options import build_settings, flag, given_options
from restoration.settings.run import Settings
from restoration.windows import Window


@dataclass(frozen=True, eq=False)
class Job:
    scan: Scan
    folder: Path
    asked: Settings
    inherited: dict[str, Any]  # options taken over from the folder's detection
    settings: Settings  # both together
    detect_only: bool
    grid: Grid
    masks: dict[str, Mask]  # "mask" and "protect", where given
    examples: tuple[np.ndarray, np.ndarray] | None
    inputs: dict[str, Path]  # "scan", the masks and "examples"
    stamps: dict[str, list[int]]  # of the inputs, when they were checked
    facts: Facts
    ledger: Ledger  # as it was then
    warnings: tuple[str, ...]

    @property
    def checksum(self) -> str:
        return str(self.facts.survey["scan"])

    @property
    def result_name(self) -> str:
        return RESULTS[self.settings.output.format]

    @property
    def page(self) -> Path:
        return self.folder / ("review" if self.detect_only else "report") / "index.html"

    def work(self, stage: str) -> Path:
        """Named by its facts, so that a worker left over from another job cannot write into this one's."""
        return self.folder.absolute() / WORK / f"{stage}-{self.facts.key(stage)}"

    @property
    def outputs(self) -> dict[str, str]:
        """The files to write, each with the key of the facts that its pixels depend on."""
        maps = [MASK, "cracks.tif"] if "mask" in self.masks else [MASK, *PLANES]
        result = {} if self.detect_only else {self.result_name: self.facts.key("fill")}
        return dict.fromkeys(maps, self.facts.key("marks")) | result

    def changed_inputs(self) -> dict[str, Path]:
        return {what: path for what, path in self.inputs.items() if stamp(path) != self.stamps[what]}


def check_job(scan: Path, folder: Path, settings: Settings, *, detect_only: bool = False) -> Job:
    """The job of restoring `scan` into `folder`, or InputError. Nothing is written."""
    check_cluster(settings)
    source, folder, asked = open_scan(scan), Path(folder).expanduser(), settings
    area = area_of(source, settings)
    check_details(settings.report, source.shape)
    check_folder(folder, input_paths(source, settings))
    ledger, stamps = Ledger.load(folder), {"scan": stamp(source.path)}
    inherited = {}
    if ledger.facts.get("scan") == checksum(source.path):
        inherited = review.inherited_options(ledger, folder, asked, detect_only=detect_only)
    mask = review.mask_meant(ledger, folder, asked.input.mask)
    settings = build_settings(inherited | given_options(asked) | ({"mask": mask} if mask else {}))
    check_combination(settings, detect_only)
    source = source.at_scale(settings.input.scale)
    crack_width = None if mask else settings.detection.crack_width_px(source.pixel_size_um)
    inputs = input_paths(source, settings)
    stamps = {what: stamps.get(what) or stamp(path) for what, path in inputs.items()}
    masks = open_masks(source, inputs)
    examples = read_strokes(inputs["examples"], source) if "examples" in inputs else None
    checksums = {what: checksum(path) for what, path in inputs.items()}
    job = Job(
        scan=source,
        folder=folder,
        asked=asked,
        inherited=inherited,
        settings=settings,
        detect_only=detect_only,
        grid=Grid.covering(area, settings.compute.tile_size),
        masks=masks,
        examples=examples,
        inputs=inputs,
        stamps=stamps,
        facts=Facts.of(settings, checksums, crack_width, source.pixel_size_um),
        ledger=ledger,
        warnings=(*source.warnings, *(warning for mask in masks.values() for warning in mask.warnings)),
    )
    _check_against_folder(job)
    return job


def input_paths(scan: Scan, settings: Settings) -> dict[str, Path]:
    paths = {"scan": scan.path} | settings.input.model_dump(include={"mask", "protect", "examples"})
    return {what: path for what, path in paths.items() if path is not None}


def area_of(scan: Scan, settings: Settings) -> Window:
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
    mask, choices = settings.input.mask, settings.detection
    if mask and detect_only:
        raise InputError(f"The mask {mask} takes the place of detection; give it to `run`, not to `detect`.")
    if mask and (settings.input.examples or choices.reject_clusters or choices.accept_clusters):
        raise InputError(
            f"The mask {mask} takes the place of detection, so examples and cluster choices would have "
            "no effect; leave out either it or them."
        )


def open_masks(scan: Scan, inputs: dict[str, Path]) -> dict[str, Mask]:
    names = [what for what in inputs if what in {"mask", "protect"}]
    masks: dict[str, Mask] = {
        what: open_mask(inputs[what], scan, protects=what == "protect") for what in names
    }
    if "mask" in masks and masks["mask"].share == 1:
        raise InputError(
            f"The mask {inputs['mask']} covers the whole scan, which leaves no paint to fill from; "
            "make only the damage white."
        )
    return masks


def _check_against_folder(job: Job) -> None:
    ledger, folder, overwrite = job.ledger, job.folder, job.settings.output.overwrite
    for name in job.outputs:
        given_back = name == MASK and review.is_own_mask(job.asked.input.mask, folder)
        if os.path.lexists(folder / name) and name not in ledger.files and not given_back:
            raise InputError(
                f"{folder / name} was not written by this program, which never replaces such a file; "
                "move it away, or choose another folder."
            )
    changed = job.facts.changed_from(ledger.facts, "marks" if job.detect_only else "export")
    if not ledger.files and not any(folder.glob(f"{WORK}/*/*.tile")):
        changed = []  # the earlier job ended before it had anything to lose
    if "scan" in changed and not overwrite:
        raise InputError(
            f"{folder} holds another job: its scan is not {job.scan.path.name}, or that file has changed; "
            "choose another folder, or add --overwrite."
        )
    review.check_edit(ledger, folder, job.settings)
    if changed and ledger.restoring and not overwrite:
        names = ", ".join("release" if name == "release" else flag(name) for name in changed)
        raise InputError(
            f"{folder} holds another job, which differs in {names}; "
            "add --overwrite to redo what that affects, or choose another folder."
        )
    if "crack_width" in changed and any(job.inherited.get(f"{x}_clusters") for x in ("accept", "reject")):
        raise InputError(
            f"The clusters chosen in {folder} belong to a survey with another crack width; "
            "repeat `detect` with the new width and choose again."
        )
