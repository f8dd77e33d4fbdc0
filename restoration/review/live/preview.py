"""Any window of the painting, restored under the present corrections by the pipeline's own tasks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from cachetools import LRUCache

from restoration import detection
from restoration.kinds import Legend
from restoration.pipeline.folder.corrections import (
    changed_places,
    correction_facts,
    legend_of,
    standing_choices,
)
from restoration.pipeline.folder.identity import changed, digest
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.correcting import CorrectedKinds
from restoration.pipeline.tiles.filling import FillTile
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.losses import RecentPlans, losses_near
from restoration.pipeline.tiles.marking import MarkTile, learn_examples
from restoration.pipeline.tiles.store import MemoryStore, Mosaic
from restoration.report.run_files import Pictures
from restoration.review.live.run import Run
from restoration.review.live.teaching import Teacher
from restoration.scans.overlays.corrections import Corrections
from restoration.scans.overlays.shapes import Overlay, Shape
from restoration.scans.raster import paste
from restoration.settings.damage import CLASS_CHOICES
from restoration.settings.detection import DetectionSettings
from restoration.settings.options import build_settings, given_options
from restoration.settings.run import Settings
from restoration.windows import Window

_BLOCK = 32  # px, in which new detections are cached
_BLOCKS, _PICTURES, _MODELS = 65_536, 48, 8  # cached: 90 MB of maps, and 90 MB of tiles
_MAPS, _PLANS = 32, 16  # cached: the kinds of tiles, which several layers ask for, and plans of losses
_WEIGHED = 7_000_000  # px cached, that another sensitivity need only threshold: a screenful, in about 200 MB
_FURTHEST = 2048  # px from a tile, beyond which a loss is taken to be as last applied


@dataclass(frozen=True)
class _Pending:
    """How the corrections differ from those that the run's files have."""

    detection: DetectionSettings
    legend: Legend
    weighing_key: str  # of all that the marks depend on, but for the sensitivity
    map_key: str | None  # None if the run's own marks still hold
    key: str | None  # of all that acts on the whole painting; None if the run's files have that
    places: dict[str, Window]  # of the local corrections that were added or taken back


class Preview:
    """It caches what it has computed, and is for one thread at a time."""

    def __init__(self, run: Run) -> None:
        self.run, self.teacher = run, Teacher(run)
        self._blocks: LRUCache = LRUCache(_BLOCKS)
        self._pictures: LRUCache = LRUCache(_PICTURES)
        self._maps: LRUCache = LRUCache(_MAPS)
        self._models: LRUCache = LRUCache(_MODELS)
        self._weighed: LRUCache = LRUCache(1)
        self._plans: LRUCache = LRUCache(1)
        self._chosen: tuple[Corrections, Settings] | None = None
        self._is_blocked: dict[str, bool] = {}

    def is_applied(self, corrections: Corrections) -> bool:
        pending = self._pending(corrections)
        return self.run.files.result is not None and not (pending.key or pending.places)

    def chosen(self, corrections: Corrections) -> Settings:
        """The run's settings, with the choices in the corrections."""
        run = self.run
        if self._chosen is None or self._chosen[0] is not corrections:  # each tile of each layer asks
            choices = standing_choices(corrections, run.folder.corrections, run.survey_key)
            choices = {name: value for name, value in choices.items() if run.survey or name in CLASS_CHOICES}
            unset = dict.fromkeys(CLASS_CHOICES if CLASS_CHOICES & set(choices) else (), ())
            self._chosen = corrections, build_settings(given_options(run.settings) | unset | choices)
        return self._chosen[1]

    def settings(self, corrections: Corrections) -> DetectionSettings:
        return self.chosen(corrections).detection

    def legend(self, corrections: Corrections) -> Legend:
        return legend_of(self.chosen(corrections).damage, corrections.overlay, self.run.mask)

    def kinds(self, corrections: Corrections, window: Window) -> np.ndarray:
        """The window's map of damage under the corrections, as uint8 (rows, columns). Do not write to it."""
        turn, pending = self.run.files.upright, self._pending(corrections)

        def read() -> np.ndarray:
            stored = turn.inverse.window(window)
            # With the margin that its picture needs, or the window would be detected twice.
            kinds = self._kinds(corrections.overlay, pending, [stored.grown(_BLOCK)], [stored])
            return np.ascontiguousarray(turn.array(kinds(stored)))

        return _cached(self._maps, (window, pending.key, pending.legend, *sorted(pending.places)), read)

    def pictures(self, corrections: Corrections, window: Window) -> Pictures:
        """The window before and after. Where no correction reaches, the run's own result is shown."""
        run, pending = self.run, self._pending(corrections)
        stored, result = run.files.upright.inverse.window(window), None if pending.key else run.files.result
        part = stored.clipped(run.subject.grid.area)
        if not part.area or (result and not pending.places):
            return run.files.pictures(window)
        fill = self._fill(corrections.overlay, pending, part)
        reached = (
            (name, each.grown(fill.halo(0)).clipped(part))
            for name, place in pending.places.items()
            for each in fill.affected(place)
        )
        near = sorted((name, place) for name, place in reached if place.area)
        if result and not near:
            return run.files.pictures(window)

        def restore() -> Pictures:
            due = Window.around(place for _, place in near) if result else part
            fill(due)
            blend = Blend(replace(run.subject, grid=Grid(due, *due.shape)), fill.store)
            samples = np.array((result or run.files.source).read(stored))
            samples[due.within(stored)] = blend(due)[0]
            return run.files.pictures(window, samples)

        return _cached(self._pictures, (window, pending.key, *near), restore)

    def _fill(self, overlay: Overlay, pending: _Pending, part: Window) -> FillTile:
        """The task for a part of the scan, with the losses that reach into it listed and planned whole."""
        run, bound = self.run, part.grown(_FURTHEST)
        detected = [part.grown(_BLOCK)]
        fills_taught = any(
            pending.legend.number(s.damage) not in pending.legend.mapped for s in overlay.of("dab")
        )
        kinds = self._kinds(overlay, pending, detected, [bound] if fills_taught else list(detected)).treated
        neutral_width = run.settings.fill.neutral_width_px(run.files.source.pixel_size_um)
        fill = FillTile(run.subject, kinds, run.paint, run.settings.fill, MemoryStore(), ())
        if not run.settings.fill.plans_losses:
            return fill
        losses = losses_near(kinds, run.subject.mapped_area, fill.window(part))
        if losses and pending.key:  # a plan reads all the paint around its loss
            needed = [*detected, *(loss.extent.clipped(bound) for loss in losses)]
            kinds = self._kinds(overlay, pending, needed, [bound] if fills_taught else needed).treated
            losses = losses_near(kinds, run.subject.mapped_area, fill.window(part))
        plans = RecentPlans(_PLANS)
        if not pending.key or all(loss.extent.clipped(bound) == loss.extent for loss in losses):
            plans = _cached(self._plans, (pending.key, *sorted(pending.places)), lambda: plans)
        return replace(fill, kinds=kinds, losses=tuple(losses), plans=plans, neutral_width=neutral_width)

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
        run, facts, chosen = self.run, correction_facts(corrections.overlay), self.chosen(corrections)
        held, settings, legend = run.folder.ledger.facts, chosen.detection, self.legend(corrections)
        differs = run.survey and (
            settings != run.settings.detection or facts["drawn_examples"] != held["drawn_examples"]
        )
        marks = {"drawn_examples": facts["drawn_examples"], **settings.model_dump(mode="json")}
        map_key, taught = (
            digest(marks) if differs else None,
            self.teacher.pending_key(corrections.overlay, legend),
        )
        classes = chosen.damage.model_dump(mode="json", include=CLASS_CHOICES)
        is_new = map_key or taught or changed(classes, held)
        key = digest({"marks": map_key, "taught": taught, **classes}) if is_new else None
        return _Pending(
            settings, legend, digest(marks | {"sensitivity": None}), map_key, key, changed_places(facts, held)
        )

    def _kinds(
        self, overlay: Overlay, pending: _Pending, detected: list[Window], taught: list[Window]
    ) -> CorrectedKinds:
        """Reads the corrected map. New settings and new dabs apply in these windows only."""

        @cache
        def new_marks(needed: Window) -> tuple[np.ndarray, Window]:
            place = needed.aligned(_BLOCK).clipped(self.run.subject.grid.area)
            kinds = np.zeros(place.shape, np.uint8)
            for block, values in self._detected(overlay, pending, needed).items():
                kinds[block.within(place)] = values
            return kinds, place

        def found(window: Window) -> np.ndarray:
            kinds = np.array(self.run.found(window))
            for needed in (each for each in detected if each.clipped(window).area):
                paste(kinds, window, *new_marks(needed))
            return kinds

        learned = self.teacher.reader(overlay, pending.legend, taught)
        marks = found if pending.map_key else self.run.found
        return CorrectedKinds(self.run.subject, marks, overlay, pending.legend, learned)

    def _detected(self, overlay: Overlay, pending: _Pending, window: Window) -> dict[Window, Any]:
        """The new map's blocks. Uncached ones are detected together, since each detection pays for a halo."""
        subject, area = self.run.subject, self.run.subject.grid.area
        blocks = [part for b in window.aligned(_BLOCK).tiles(_BLOCK) if (part := b.clipped(area)).area]
        known = {block: self._blocks.get((pending.map_key, block)) for block in blocks}
        if not (missing := [block for block in blocks if known[block] is None]):
            return known
        weighed = _cached(self._weighed, pending.weighing_key, lambda: LRUCache(math.inf))
        while missing:
            earlier = (each for each in weighed if any(block.clipped(each) == block for block in missing))
            around, store = next(earlier, None) or Window.around(missing), MemoryStore()
            MarkTile(subject, self.model(overlay), pending.detection, store, weighed)(around)
            found = Mosaic(store, Grid(around, *around.shape), "kinds")(around)
            for block in (each.clipped(area) for each in around.aligned(_BLOCK).tiles(_BLOCK)):
                values = self._blocks.setdefault((pending.map_key, block), found[block.within(around)].copy())
                if block in known:
                    known[block] = values
            missing = [block for block in missing if known[block] is None]
        while sum(each.area for each in weighed) > _WEIGHED:
            weighed.popitem()
        return known


def _cached(cache: LRUCache, key: Any, compute: Callable[[], Any]) -> Any:
    if key not in cache:
        cache[key] = compute()
    return cache[key]
