"""The damage that the present dabs teach, in any window, by the task that a run uses."""

from functools import cached_property, partial
from importlib import import_module

import numpy as np
from cachetools import LRUCache

from restoration import damage
from restoration.encoder import files
from restoration.kinds import Legend
from restoration.pipeline.folder.corrections import dabs_fact
from restoration.pipeline.folder.identity import digest
from restoration.pipeline.tiles.damage import DamageTile, FeatureSource, examples_to_learn, survey_specks
from restoration.pipeline.tiles.store import MemoryStore
from restoration.pipeline.tiles.subject import Read
from restoration.pipeline.tiles.threads import single_threaded
from restoration.review.live.run import Run
from restoration.scans.overlays.shapes import Overlay
from restoration.scans.raster import paste
from restoration.windows import Window

BLOCK = 448  # px; that of the learner's features
_FEATURE_BYTES = 640 * 2**20  # a large screen at half size
_BLOCKS, _TASKS = 400, 8  # cached: 80 MB of maps


class Teacher:
    """It keeps the features, which no dab changes. It is for one thread at a time."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._blocks: LRUCache = LRUCache(_BLOCKS)
        self._tasks: LRUCache = LRUCache(_TASKS)

    def pending_key(self, overlay: Overlay, legend: Legend) -> str | None:
        """Names what these dabs teach; None if the run's files have that already."""
        run, recorded = self._run, self._run.record.get("companions", {})
        companions = [[name, recorded[name]["sha256"]] for name in run.subject.companions]
        fact = dabs_fact(overlay, legend, run.settings, companions)
        return None if fact == run.folder.ledger.facts["dabs"] else digest({"dabs": fact})

    def reader(self, overlay: Overlay, legend: Legend, needed: list[Window]) -> Read | None:
        """Reads the plane `learned`. The dabs apply in the `needed` windows; around, the run's map serves."""
        if (key := self.pending_key(overlay, legend)) is None:
            return self._run.learned
        if not (overlay.of("dab") or self._run.settings.damage.specks):
            return None
        return partial(self._read, key, overlay, legend, needed)

    def prepare(self, block: Window) -> None:
        """Compute a block's features ahead of the first dab, which then is answered quickly."""
        import_module("sklearn.linear_model")  # slow, and not to be waited for after a dab
        with single_threaded():
            _ = self._reference
            for layer in self._features.layers:
                self._features.at(layer, np.array([block[:2]]) + np.array(block.shape) // 2)

    def _read(
        self, key: str, overlay: Overlay, legend: Legend, needed: list[Window], window: Window
    ) -> np.ndarray:
        stored, area = self._run.learned, self._run.subject.grid.area
        learned = np.array(stored(window)) if stored else np.zeros(window.shape, np.uint8)
        for block in (each.clipped(area) for each in window.aligned(BLOCK).tiles(BLOCK)):
            if block.clipped(window).area and any(block.clipped(each).area for each in needed):
                if (key, block) not in self._blocks:
                    task = self._task(key, overlay, legend)
                    self._blocks[key, block] = task.found(block, self._features if task.model else None)
                paste(learned, window, self._blocks[key, block], block)
        return learned

    def _task(self, key: str, overlay: Overlay, legend: Legend) -> DamageTile:
        if key not in self._tasks:
            with single_threaded():
                examples = examples_to_learn(overlay, legend)
                model = damage.learn(self._features, self._reference, *examples) if examples else None
            self._tasks[key] = DamageTile(self._source, overlay, legend, model, self._specks, MemoryStore())
        return self._tasks[key]

    @cached_property
    def _source(self) -> FeatureSource:
        settings = self._run.settings.detection
        with_encoder = bool(settings.encoder and files.obtain(settings.encoder_folder))
        return FeatureSource(self._run.subject, settings, with_encoder)

    @cached_property
    def _features(self) -> damage.Features:
        return self._source.features(_FEATURE_BYTES)

    @cached_property
    def _reference(self) -> damage.Reference:
        return self._source.survey(self._features)

    @cached_property
    def _specks(self) -> damage.SpeckModel | None:
        return survey_specks(self._run.subject) if self._run.settings.damage.specks else None
