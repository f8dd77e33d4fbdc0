"""The corrections of a run folder: every change is on disk before it is answered, and can be undone."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from restoration.paths import replacing
from restoration.pipeline.folder.layout import stamp
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.scans import Scan
from restoration.scans.overlays.corrections import Corrections, read_corrections
from restoration.scans.overlays.shapes import Shape


class History:
    """`start` is the file that the run was given; it is read until the folder has its own, never written."""

    present: Corrections

    def __init__(self, folder: RunFolder, scan: Scan, start: Path | None) -> None:
        self._folder, self._scan, self._start = folder, scan, start
        self._past: list[Corrections] = []
        self._future: list[Corrections] = []
        self._read()

    @property
    def can_undo(self) -> bool:
        return bool(self._past or self.present.overlay.shapes)

    @property
    def can_redo(self) -> bool:
        return bool(self._future)

    def refresh(self) -> None:
        """Take in what another program has saved, so that the next change does not overwrite it."""
        if self._stamp != stamp(self._folder.corrections):
            self._read()

    def add(self, shape: Shape, *, instead_of: str | None = None) -> None:
        others = [
            other for other in self.present.overlay.shapes if other.name not in (shape.name, instead_of)
        ]
        self._change(self._with([*others, shape]))

    def remove(self, name: str) -> None:
        self._change(self._with([shape for shape in self.present.overlay.shapes if shape.name != name]))

    def choose(self, choices: dict[str, Any], so_far: dict[str, Any], survey: str) -> None:
        """Earlier steps come to state what held `so_far`, or an undo after Apply would change nothing."""

        def stated(step: Corrections) -> Corrections:
            own = step.choices if step.survey == survey else {}
            return replace(step, choices=so_far | own, survey=survey)

        self._past, self.present = [*map(stated, self._past)], stated(self.present)
        self._change(replace(self.present, choices=choices, survey=survey))

    def undo(self) -> None:
        """Beyond this session's own steps, it takes back the file's shapes from the last."""
        if self.can_undo:
            undone = self.present
            self._save(self._past[-1] if self._past else self._with(list(undone.overlay.shapes[:-1])))
            self._past, self._future = self._past[:-1], [*self._future, undone]

    def redo(self) -> None:
        if self.can_redo:
            earlier = self.present
            self._save(self._future[-1])
            self._past, self._future = [*self._past, earlier], self._future[:-1]

    def _with(self, shapes: list[Shape]) -> Corrections:
        return replace(self.present, overlay=replace(self.present.overlay, shapes=tuple(shapes)))

    def _change(self, corrections: Corrections) -> None:
        earlier = self.present
        self._save(corrections)
        self._past, self._future = [*self._past, earlier], []

    def _read(self) -> None:
        own = self._folder.corrections
        state, path = stamp(own), own if own.exists() else self._start
        self.present = read_corrections(path, self._scan.shape, self._scan.orientation)
        self._stamp, self._past, self._future = state, [], []

    def _save(self, corrections: Corrections) -> None:
        with self._folder.locked(), replacing(self._folder.corrections) as file:
            file.write(corrections.encoded())
        self.present, self._stamp = corrections, stamp(self._folder.corrections)
