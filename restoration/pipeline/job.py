"""A job: one scan, its settings and its folder, checked and ready to be run once."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from restoration import stages
from restoration.kinds import Legend
from restoration.pipeline.folder.corrections import legend_of, taken_choices
from restoration.pipeline.folder.identity import Identity, digest
from restoration.pipeline.folder.layout import stamp
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.tiles.grid import Grid
from restoration.scans import Corrections, Mask, Scan, open_mask
from restoration.settings.damage import CLASS_CHOICES
from restoration.settings.options import build_settings
from restoration.settings.run import Settings
from restoration.stages import (
    ALIGN,
    COMPANIONS,
    DAMAGE,
    FILL,
    LEARNED_FILE,
    MAP,
    MARKS,
    RESULT_FILES,
    Facts,
    Layer,
    Stage,
)


@dataclass(frozen=True, eq=False)
class Job:
    scan: Scan
    folder: RunFolder
    asked: Settings
    inherited: dict[str, Any]  # options taken over from the folder's detection
    settings: Settings  # both together, with the choices in the corrections
    detect_only: bool
    grid: Grid
    masks: dict[str, Mask]  # those of the inputs that are masks
    companions: dict[str, Scan]  # by name, as their files have them
    examples: tuple[np.ndarray, np.ndarray] | None  # (n, 2) rows and columns, on cracks and on paint
    corrections: Corrections  # read whole, so their file may change during the run
    inputs: dict[str, Path]  # the images that were given
    stamps: dict[str, list[int]]  # of the inputs, when they were checked
    known: Facts  # the checksums of the inputs and the models
    warnings: tuple[str, ...]  # about the input; they go into run.json
    notices: tuple[str, ...] = ()  # about the folder; they are only said
    keeps_map: bool = False  # the folder's map was made with other models, and is used as it is
    replaces_foreign_map: bool = False  # such a map is made anew

    @cached_property
    def identity(self) -> Identity:
        ledger = self.folder.ledger
        return Identity.of(self.settings, self.known, self.scan.pixel_size_um, ledger.keys, ledger.facts)

    @cached_property
    def legend(self) -> Legend:
        return legend_of(self.settings.damage, self.corrections.overlay, self.masks.get("mask"))

    @property
    def lacks_encoder_to_learn(self) -> bool:
        return self.corrections.overlay.can_teach and not self.known["dabs"]["encoder"]

    @property
    def checksum(self) -> str:
        return str(self.known["scan"])

    @property
    def companion_checksums(self) -> dict[str, str]:
        return dict(self.known[COMPANIONS.name])

    def alignment(self, companion: str) -> Path:
        """Where the folder keeps a companion's alignment. Its name and the other companions play no part."""
        own = {COMPANIONS.name: self.companion_checksums[companion], "version": ALIGN.version}
        return self.folder.alignment(digest(self.identity.up_to(ALIGN) | own))

    @property
    def result_name(self) -> str:
        return RESULT_FILES[self.settings.output.format]

    @property
    def page(self) -> Path:
        return self.folder.path / ("review" if self.detect_only else "report") / "index.html"

    @property
    def last_stage(self) -> Stage:
        """The last one whose facts decide this job's files."""
        return MAP if self.detect_only else stages.EXPORT

    @property
    def chosen_clusters(self) -> list[int]:
        return sorted({*self.settings.detection.reject_clusters, *self.settings.detection.accept_clusters})

    def layers(self, stage: Stage) -> list[Layer]:
        """Those of the stage's layers that this job writes."""
        facts, reached = self.identity.up_to(MAP), stage in stages.up_to(self.last_stage)
        return [layer for layer in stage.layers if reached and layer.wanted(self.settings, facts)]

    @property
    def outputs(self) -> dict[str, str]:
        """The files to write, each with the key of the facts that its pixels depend on."""
        return {each.file: self.identity.key(stage) for stage in stages.STAGES for each in self.layers(stage)}

    @property
    def marks_files(self) -> list[str]:
        """The files that together hold all planes of the marks."""
        others = (layer.file for layer in self.layers(MARKS) if layer.plane != "kinds")
        return [self.folder.found_kinds, *others]

    @property
    def earlier_result(self) -> str | None:
        """A file that has the result's pixels already, in whatever format and at whatever scale."""
        key = self.identity.key(FILL)
        return next((name for name in RESULT_FILES.values() if self.folder.can_supply(name, key)), None)

    def is_stored(self, stage: Stage) -> bool:
        """Whether files in the folder can stand in for doing the stage again."""
        if stage is MARKS:
            return all(self.folder.can_supply(name, self.identity.key(MARKS)) for name in self.marks_files)
        if stage is DAMAGE:
            return self.folder.can_supply(LEARNED_FILE, self.identity.key(DAMAGE))
        return stage is FILL and self.earlier_result is not None

    @property
    def only_shows_map(self) -> bool:
        """A `detect` that asks for the map of the folder's restoration, which then stays as it is."""
        return self.detect_only and self.folder.ledger.restoring and not self.changed_facts(MAP)

    def tiles(self, stage: Stage) -> Path:
        return self.folder.tiles(stage, self.identity)

    def changed_facts(self, stage: Stage) -> list[str]:
        """In what this job differs, up to `stage`, from the one that the folder holds."""
        return self.folder.ledger.changed(self.identity, stage)

    def changed_inputs(self) -> dict[str, Path]:
        return {what: path for what, path in self.inputs.items() if stamp(path) != self.stamps[what]}

    def with_choices(self, given: dict[str, Any], survey: str | None) -> "Job":
        """With the choices in its corrections that the `given` options leave open.

        `survey` is the key of the survey that numbers the job's clusters.
        """
        drawn = self.corrections
        if self.settings.input.mask:  # nothing is detected
            drawn = replace(drawn, choices={n: x for n, x in drawn.choices.items() if n in CLASS_CHOICES})
        choices, remarks = taken_choices(drawn, self.settings.input.corrections, survey, given)
        replaced = {*choices, *(CLASS_CHOICES if CLASS_CHOICES & set(choices) else ())}
        inherited = {name: value for name, value in self.inherited.items() if name not in replaced}
        settings = build_settings(inherited | choices | given)
        return replace(self, inherited=inherited, settings=settings, warnings=(*self.warnings, *remarks))

    def with_mask_at(self, copy: Path) -> "Job":
        """The same job, reading its mask from a copy."""
        given = self.settings.input.model_copy(update={"mask": copy})
        return replace(
            self,
            settings=self.settings.model_copy(update={"input": given}),
            masks=self.masks | {"mask": open_mask(copy, self.scan)},
            inputs=self.inputs | {"mask": copy},
            stamps=self.stamps | {"mask": stamp(copy)},
        )
