"""Any window of the painting, restored under the present corrections by the pipeline's own tasks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from cachetools import LRUCache

from restoration import detection
from restoration.pipeline.folder.corrections import changed_places, correction_facts, standing_choices
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.correcting import CorrectedKinds
from restoration.pipeline.tiles.filling import FillTile
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.marking import MarkTile, learn_examples
from restoration.pipeline.tiles.store import MemoryStore, Mosaic
from restoration.pipeline.tiles.subject import Read
from restoration.report.run_files import Pictures
from restoration.review.live.run import Run
from restoration.scans.overlays.corrections import Corrections
from restoration.scans.overlays.shapes import Overlay, Shape
from restoration.scans.raster import paste
from restoration.settings.detection import DetectionSettings
from restoration.windows import Window

_BLOCK = 32  # px, in which new detections are cached
_BLOCKS, _PICTURES, _MODELS = 65_536, 48, 8  # cached: 90 MB of maps, and 90 MB of tiles


@dataclass(frozen=True)
class _Pending:
    """How the corrections differ from those that the run's files have."""

    detection: DetectionSettings
    map_key: str | None  # None if the run's own map still holds
    places: dict[str, Window]  # of the local corrections that were added or taken back


class Preview:
    """It caches what it has computed, and is for one thread at a time."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self._blocks: LRUCache = LRUCache(_BLOCKS)
        self._pictures: LRUCache = LRUCache(_PICTURES)
        self._models: LRUCache = LRUCache(_MODELS)
        self._is_blocked: dict[str, bool] = {}

    def is_applied(self, corrections: Corrections) -> bool:
        pending = self._pending(corrections)
        return self.run.files.result is not None and not (pending.map_key or pending.places)

    def settings(self, corrections: Corrections) -> DetectionSettings:
        run = self.run
        choices = standing_choices(corrections, run.folder.corrections, run.survey_key) if run.survey else {}
        return DetectionSettings(**run.settings.detection.model_dump() | choices)

    def kinds(self, corrections: Corrections, window: Window) -> np.ndarray:
        """The window's map of damage under the corrections, as uint8 (rows, columns)."""
        turn = self.run.files.upright
        stored = turn.inverse.window(window)
        return np.ascontiguousarray(turn.array(self._kinds(corrections, stored)(stored)))

    def pictures(self, corrections: Corrections, window: Window) -> Pictures:
        """The window before and after. Where no correction reaches, the run's own result is shown."""
        run, pending = self.run, self._pending(corrections)
        stored, store = run.files.upright.inverse.window(window), MemoryStore()
        part = stored.clipped(run.subject.grid.area)
        kinds = self._kinds(corrections, part.grown(_BLOCK))
        fill = FillTile(run.subject, kinds, run.paint, run.settings.fill, store)
        places = {name: at.grown(fill.halo(0)).clipped(part) for name, at in pending.places.items()}
        near = {name: place for name, place in places.items() if place.area}
        result = None if pending.map_key else run.files.result
        if not part.area or (result and not near):
            return run.files.pictures(window)

        def restore() -> Pictures:
            due = Window.around(list(near.values())) if result else part
            fill(due)
            blend = Blend(replace(run.subject, grid=Grid(due, *due.shape)), store)
            samples = np.array((result or run.files.source).read(stored))
            samples[due.within(stored)] = blend(due)[0]
            return run.files.pictures(window, samples)

        return _cached(self._pictures, (window, pending.map_key, *sorted(near)), restore)

    def model(self, overlay: Overlay) -> detection.DetectionModel:
        """The survey's model, corrected by the examples."""
        run, survey = self.run, self.run.survey
        assert survey is not None

        def learn() -> detection.DetectionModel:
            examples = overlay.examples(run.strokes)
            return (
                learn_examples(run.subject, survey, run.settings.detection, *examples) if examples else survey
            )

        return _cached(self._models, correction_facts(overlay)["drawn_examples"], learn)

    def blocked_fills(self, overlay: Overlay) -> int:
        """The number of fills that lie outside --region or inside --protect."""
        subject, fills = self.run.subject, overlay.of("fill")
        if new := tuple(shape for shape in fills if shape.name not in self._is_blocked):
            blocked = set(Overlay(new, overlay.upright).blocked_fills(subject.grid.area, subject.protect))
            self._is_blocked |= {shape.name: shape in blocked for shape in new}
        return sum(self._is_blocked[shape.name] for shape in fills)

    def lies_on_a_line(self, example: Shape) -> bool:
        """Whether the detector can learn anything from this one example."""
        run, points = self.run, Overlay((example,), self.run.files.upright).examples(None)
        assert run.survey is not None and points is not None
        return learn_examples(run.subject, run.survey, run.settings.detection, *points) is not run.survey

    def _pending(self, corrections: Corrections) -> _Pending:
        run, facts = self.run, correction_facts(corrections.overlay)
        held, settings = run.folder.ledger.facts, self.settings(corrections)
        differs = run.survey and (
            settings != run.settings.detection or facts["drawn_examples"] != held["drawn_examples"]
        )
        key = (
            digest({"drawn_examples": facts["drawn_examples"], **settings.model_dump()}) if differs else None
        )
        return _Pending(settings, key, changed_places(facts, held))

    def _kinds(self, corrections: Corrections, needed: Window) -> Read:
        """Reads the corrected map. New settings apply within `needed`; around it, the run's map serves."""
        pending = self._pending(corrections)

        def found(window: Window) -> np.ndarray:
            kinds = np.array(self.run.found(window))
            for block, values in self._detected(corrections.overlay, pending, needed).items():
                paste(kinds, window, values, block)
            return kinds

        return CorrectedKinds(
            self.run.subject, found if pending.map_key else self.run.found, corrections.overlay
        )

    def _detected(self, overlay: Overlay, pending: _Pending, window: Window) -> dict[Window, Any]:
        """The new map's blocks. Uncached ones are detected together, since each detection pays for a halo."""
        subject, area = self.run.subject, self.run.subject.grid.area
        blocks = [part for b in window.aligned(_BLOCK).tiles(_BLOCK) if (part := b.clipped(area)).area]
        known = {block: self._blocks.get((pending.map_key, block)) for block in blocks}
        if missing := [block for block in blocks if known[block] is None]:
            around, store = Window.around(missing), MemoryStore()
            MarkTile(subject, self.model(overlay), pending.detection, store)(around)
            found = Mosaic(store, Grid(around, *around.shape), "kinds")
            for block in missing:
                known[block] = self._blocks[pending.map_key, block] = found(block)
        return known


def _cached(cache: LRUCache, key: Any, compute: Callable[[], Any]) -> Any:
    if key not in cache:
        cache[key] = compute()
    return cache[key]
