"""One session over a run folder: its run, its corrections and its queue, and applying the corrections."""

import logging
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

import shapely

from restoration.errors import InputError
from restoration.pipeline.folder.corrections import CHOICES, is_own, standing_choices
from restoration.pipeline.folder.layout import WORK, located
from restoration.pipeline.folder.progress import Watcher
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.launch import run_scan
from restoration.pipeline.pages import rebuild_page
from restoration.review.checkpoint import Checkpoint
from restoration.review.history import History
from restoration.review.live import queue
from restoration.review.live.gestures import Gesture, shape_of
from restoration.review.live.preview import Preview
from restoration.review.live.run import Run, recorded_options
from restoration.scans.overlays.shapes import EXAMPLES, Label, Overlay, Shape
from restoration.settings.options import build_settings, given_options
from restoration.settings.run import Settings

log = logging.getLogger("restoration")


class Session:
    """Its methods are for one thread at a time. `compute` says which workers an Apply uses."""

    def __init__(
        self, folder: Path, scan: Path | None, compute: Settings, watcher: Watcher | None = None
    ) -> None:
        self._folder, self._scan, self._compute = RunFolder(folder), scan, compute
        self._closing, self._search = threading.Event(), threading.Thread()
        self._checkpoint = Checkpoint.load(self._folder)
        if self._checkpoint.applying and not self._folder.record:
            self._run_again(self._checkpoint.applying, watcher)
        self._had_work = (self._folder.path / WORK).exists()
        self._open(watcher)
        given = self.run.settings.input.corrections
        self.history = History(self._folder, self.run.files.source, None if is_own(given, folder) else given)
        self.preview.settings(self.history.present)  # refuses bad choices now, and not in the browser

    def close(self) -> None:
        self._end_search()
        if not (self._had_work or self.is_applying):
            with suppress(InputError), self._folder.locked():
                if not self.run.folder.is_stale():  # or the work is another run's
                    self._folder.remove_work()

    def refresh(self) -> None:
        """Follow what other programs have done in the folder."""
        if self.run.folder.is_stale() and not self.is_applying:
            self._open(None)
        self.history.refresh()

    def draw(self, gesture: Gesture) -> str:
        """Add the gesture's shape, and return a remark on it, if one is due."""
        shape, overlay = shape_of(gesture, self.preview, self.history.present), self.history.present.overlay
        if shape.label in EXAMPLES:
            self._need_survey()
            self.preview.model(Overlay((shape,), overlay.upright))  # `run` would refuse a stroke on no line
        self.history.add(shape)
        if shape.label == "fill" and any(kept.area.intersects(shape.area) for kept in overlay.of("keep")):
            return "Part of that is kept, and keep wins. Remove the green outline to have it filled."
        return ""

    def remove(self, point: tuple[float, float], radius: float) -> None:
        """Take back the smallest correction within `radius` of the point (x, y)."""
        shapes = self.history.present.overlay.shapes
        if not (near := [shape for shape in shapes if shape.area.dwithin(shapely.Point(point), radius)]):
            raise InputError("There is no correction there; click on one of your outlines.")
        self.history.remove(min(near, key=lambda shape: shape.area.area).name)

    def choose(self, choices: dict[str, Any]) -> None:
        self._need_survey()
        if not choices.keys() <= CHOICES:
            raise InputError(f"Only {', '.join(sorted(CHOICES))} can be chosen here.")
        key = self.run.survey_key
        wanted = standing_choices(self.history.present, self._folder.corrections, key) | choices
        checked = build_settings(wanted).detection.model_dump(mode="json")
        so_far = self.preview.settings(self.history.present).model_dump(mode="json", include=set(wanted))
        self.history.choose({name: checked[name] for name in wanted}, so_far, key)

    def wait_for_queue(self) -> None:
        if self._search.is_alive():
            self._search.join()

    @property
    def is_applying(self) -> bool:
        """Whether an Apply has begun and not been finished."""
        return self._checkpoint.applying is not None

    @property
    def seen(self) -> list[str]:
        return self._checkpoint.seen

    def stop(self, name: str, label: Label = "keep") -> Shape:
        for stop in self.findings.stops:
            if stop.name == name:
                return Shape(label, queue.area_of(self.run, stop))
        raise InputError("That stop is no longer in the queue; go on to the next.")

    def judge(self, name: str, label: Label | None) -> None:
        """The stop has been seen. A label replaces an earlier one on it."""
        if label:
            other = self.stop(name, "fill" if label == "keep" else "keep")
            self.history.add(Shape(label, other.area), instead_of=other.name)
        if name not in self._checkpoint.seen:
            self._checkpoint.seen.append(name)
            self._checkpoint.save(self._folder)

    def apply(self, watcher: Watcher | None) -> None:
        """Bring the result and the report up to date."""
        self._end_search()
        record, chosen = self.run.record, self.preview.settings(self.history.present).model_dump(mode="json")
        self._checkpoint.applying = record | {"settings": record["settings"] | {"detection": chosen}}
        self._checkpoint.save(self._folder)
        try:
            self._run_again(self._checkpoint.applying, watcher)
        finally:
            if RunFolder(self._folder.path).record:  # done, or refused before anything was changed
                self._checkpoint.applying = None
                self._checkpoint.save(self._folder)
                self._open(watcher)

    def _run_again(self, record: dict[str, Any], watcher: Watcher | None) -> None:
        path = self._folder.path
        options = recorded_options(record, path) | given_options(self._compute)
        options["report"] = True
        if self._folder.corrections.exists() or is_own(options.get("corrections"), path):
            options.pop("corrections", None)
        scan = self._scan or located(record["source"]["path"], path)
        run_scan(scan, path, build_settings(options), watcher)

    def _open(self, watcher: Watcher | None) -> None:
        self._end_search()
        folder = RunFolder(self._folder.path)
        if not folder.record or "source" not in folder.record:
            raise InputError(
                f"{folder.path} holds no finished run or detection; give the folder that followed -o, "
                "once it has ended."
            )
        if "marks" not in folder.ledger.keys:
            raise InputError(
                f"{folder.path} was copied without its hidden folder .restoration; copy that too."
            )
        if not (folder.path / ("report" if folder.record["result"] else "review") / "tiles").is_dir():
            rebuild_page(folder.path, self._scan, self._compute, watcher)  # it has the view from afar
            folder = RunFolder(folder.path)
        with folder.locked():
            self.run = Run.open(folder, self._scan)
        self.preview, self._checkpoint.applying = Preview(self.run), None
        if self._checkpoint.searched == folder.ledger.keys["marks"]:
            self.findings = queue.Findings.of(self._checkpoint.findings)
            return
        self.findings = queue.Findings(0, [], [])
        self._closing.clear()
        self._search = threading.Thread(target=self._look_for_stops, args=(self.run,), daemon=True)
        self._search.start()

    def _look_for_stops(self, run: Run) -> None:
        try:
            for findings in queue.search(run):
                self.findings = findings
                if self._closing.is_set():
                    return
            self._checkpoint.findings = self.findings._asdict()
            self._checkpoint.searched = run.folder.ledger.keys["marks"]
            self._checkpoint.save(self._folder)
        except (InputError, OSError) as error:
            log.warning("The queue may be incomplete: %s", error)
            self.findings = self.findings._replace(searched=1)

    def _end_search(self) -> None:
        self._closing.set()
        self.wait_for_queue()

    def _need_survey(self) -> None:
        if self.run.survey is None:
            raise InputError("This map is a given mask or another release's, so it cannot be detected again.")
