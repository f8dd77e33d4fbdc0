"""A job: one scan, its settings and its folder, checked and ready to be run once."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from restoration.pipeline.folder.identity import Identity, Stage
from restoration.pipeline.folder.layout import KINDS, LAYER, MASK, PLANES, RESULTS, UNCORRECTED, stamp
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.tiles.grid import Grid
from restoration.scans import Corrections, Mask, Scan, open_mask
from restoration.settings.run import Settings


@dataclass(frozen=True, eq=False)
class Job:
    scan: Scan
    folder: RunFolder
    asked: Settings
    inherited: dict[str, Any]  # options taken over from the folder's detection
    settings: Settings  # both together
    detect_only: bool
    grid: Grid
    masks: dict[str, Mask]  # "mask" and "protect", where given
    examples: tuple[np.ndarray, np.ndarray] | None  # (n, 2) rows and columns, on cracks and on paint
    corrections: Corrections  # read whole, so their file may change during the run
    inputs: dict[str, Path]  # "scan", the masks and "examples"
    stamps: dict[str, list[int]]  # of the inputs, when they were checked
    identity: Identity
    warnings: tuple[str, ...]  # about the input; they go into run.json
    notices: tuple[str, ...] = ()  # about the folder; they are only said

    @property
    def checksum(self) -> str:
        return str(self.identity["scan"])

    @property
    def result_name(self) -> str:
        return RESULTS[self.settings.output.format]

    @property
    def page(self) -> Path:
        return self.folder.path / ("review" if self.detect_only else "report") / "index.html"

    @property
    def planes(self) -> list[str]:
        """The files that together hold all that was marked."""
        return [KINDS] if "mask" in self.masks else list(PLANES)

    @property
    def pictures(self) -> list[str]:
        """The files that show the fill."""
        return [] if self.detect_only else [self.result_name, *[LAYER] * self.settings.output.layer]

    @property
    def outputs(self) -> dict[str, str]:
        """The files to write, each with the key of the facts that its pixels depend on."""
        key, found = self.identity.key, [UNCORRECTED] if self.identity["corrections"] else []
        maps = dict.fromkeys([MASK, *self.planes, *found], key("marks")) | dict.fromkeys(
            [MASK, KINDS], key("map")
        )
        return maps | dict.fromkeys(self.pictures, key("fill"))

    @property
    def map_is_in_files(self) -> bool:
        names = (self.folder.found_kinds if name == KINDS else name for name in self.planes)
        return all(self.folder.can_supply(name, self.identity.key("marks")) for name in names)

    @property
    def reviews_a_restoration(self) -> bool:
        """A `detect` that asks for the map of the folder's restoration, which then stays as it is."""
        return self.detect_only and self.folder.ledger.restoring and not self.changed_facts("map")

    def tiles(self, stage: Stage) -> Path:
        return self.folder.tiles(stage, self.identity)

    def changed_facts(self, stage: Stage) -> list[str]:
        """In what this job differs, up to `stage`, from the one that the folder holds."""
        return self.identity.changed_from(self.folder.ledger.facts, stage)

    def changed_inputs(self) -> dict[str, Path]:
        return {what: path for what, path in self.inputs.items() if stamp(path) != self.stamps[what]}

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
