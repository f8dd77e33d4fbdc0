"""The corrections of a run folder, with undo and redo. Every change is on disk before it is answered."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from restoration.paths import replacing
from restoration.pipeline.folder.layout import stamp
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.scans import Scan
from restoration.scans.overlays.corrections import Corrections, read_corrections
from restoration.scans.overlays.notes import Note
from restoration.scans.overlays.shapes import Shape

Choices = dict[str, Any]  # detection settings, in JSON's types


class History:
    """`start` is the file that the run was given; it is read until the folder has its own, never written.

    Each change is made under the folder's lock, to the file as it then is, so another program's stay.
    """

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
        """Read the file again if another program has saved it. That empties the undo and redo stacks."""
        if self._stamp != stamp(self._folder.corrections):
            self._read()

    def edit(self, add: Sequence[Shape] = (), remove: Callable[[Shape], bool] = lambda shape: False) -> None:
        """Remove the shapes for which `remove` is true, and add others, as one step."""
        with self._editing():
            names = {shape.name for shape in add}
            others = [old for old in self.present.overlay.shapes if not (old.name in names or remove(old))]
            self._step(self._with([*others, *add]))

    def edit_notes(self, change: Callable[[tuple[Note, ...]], Sequence[Note]]) -> None:
        """Change the notes as one step, unless that leaves them as they are."""
        with self._editing():
            notes = {note.name: note for note in change(self.present.notes)}
            if list(notes) != [note.name for note in self.present.notes]:
                self._step(replace(self.present, notes=tuple(notes.values())))

    def choose(self, change: Callable[[Corrections], tuple[Choices, Choices]], survey: str) -> None:
        """Change settings as one step. `change` returns their current values, and their new ones.

        Older undo entries are filled in with the current values. Without that, an undo after Apply would
        fall back to the run's settings, which by then are the new ones. `survey` numbered the clusters.
        """
        with self._editing():
            current, new = change(self.present)
            if new == current:
                return

            def completed(entry: Corrections) -> Corrections:
                own = entry.choices if entry.survey == survey else {}
                return replace(entry, choices=current | own, survey=survey)

            self._step(replace(self.present, choices=new, survey=survey))
            self._past = [completed(entry) for entry in self._past]

    def undo(self) -> None:
        """When this session's own steps are used up, it takes back the file's last shape, never a note."""
        with self._editing():
            if not self.can_undo:
                return
            undone, shapes = self.present, self.present.overlay.shapes
            if self._past:
                self._save(self._past[-1])
            else:
                self._save(self._with([shape for shape in shapes if not shape.is_paired(shapes[-1])]))
            self._past, self._future = self._past[:-1], [*self._future, undone]

    def redo(self) -> None:
        with self._editing():
            if self.can_redo:
                earlier = self.present
                self._save(self._future[-1])
                self._past, self._future = [*self._past, earlier], self._future[:-1]

    @contextmanager
    def _editing(self) -> Iterator[None]:
        with self._folder.locked():
            self.refresh()
            yield

    def _with(self, shapes: list[Shape]) -> Corrections:
        return replace(self.present, overlay=replace(self.present.overlay, shapes=tuple(shapes)))

    def _step(self, corrections: Corrections) -> None:
        earlier = self.present
        self._save(corrections)
        self._past, self._future = [*self._past, earlier], []

    def _read(self) -> None:
        own = self._folder.corrections
        state, path = stamp(own), own if own.exists() else self._start
        self.present = read_corrections(path, self._scan.shape, self._scan.orientation)
        self._stamp, self._past, self._future = state, [], []

    def _save(self, corrections: Corrections) -> None:
        with replacing(self._folder.corrections) as file:
            file.write(corrections.encoded())
        self.present, self._stamp = corrections, stamp(self._folder.corrections)
