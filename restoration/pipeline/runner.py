"""Runs a job's survey, marking and fill on its workers, going on from what is on disk."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from operator import call
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from restoration import detection
from restoration.errors import RunError
from restoration.inpainting.losses import REACH
from restoration.paths import remove
from restoration.pipeline.folder.cache import cached_values, local_key
from restoration.pipeline.folder.corrections import changed_places
from restoration.pipeline.folder.layout import MAP_CACHE, SEAM_CACHE, WORK
from restoration.pipeline.folder.models import Model, remembered
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.job import Job
from restoration.pipeline.tiles import steps
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.correcting import (
    CorrectedKinds,
    Revision,
    for_tile,
    narrowed,
    touched_tiles,
    with_neighbours,
)
from restoration.pipeline.tiles.damage import FeatureSource
from restoration.pipeline.tiles.filling import FillTile, paint_windows
from restoration.pipeline.tiles.grid import position
from restoration.pipeline.tiles.losses import StoredPlans, cells_of
from restoration.pipeline.tiles.seams import WithSeams, has_seams
from restoration.pipeline.tiles.sharing import StoredTokens
from restoration.pipeline.tiles.store import Counts, DiskStore, Mosaic
from restoration.pipeline.tiles.subject import Planes, Read, Subject, mask_readers
from restoration.pipeline.tiles.threads import single_threaded
from restoration.pipeline.workers.pool import Pool, as_error
from restoration.pipeline.workers.tasks import Failure
from restoration.scans import Mask, Scan, open_image, stage
from restoration.stages import DAMAGE, FILL, MAP, MARKS, SURVEY, Stage
from restoration.windows import Window

log = logging.getLogger("restoration")
Source = TypeVar("Source", Scan, Mask)
_LAST_ROUNDS = 4  # tiles a worker, at the end of the fill, that are sorted by their load
_SEARCHED = 16  # tiles that one task searches for losses
_HOPELESS = 25  # failures before the first success, after which the rest is not tried


def _on_one_thread(function: Callable[[Any], Any], item: Any) -> Any:
    with single_threaded():
        return function(item)


def _loss_cells(task: tuple[Read, Window, list[Window]]) -> np.ndarray:
    return cells_of(*task)


def _gone(folder: Path, tile: Window) -> Counts:
    """The task for a tile of a kept map, which other models made and these cannot make again."""
    raise RunError(f"a tile has gone from {folder}")


@dataclass
class JobRunner(steps.Runner):
    job: Job
    pool: Pool
    progress: Progress
    failures: dict[Window, Failure] = field(default_factory=dict)
    _load: dict[Window, int] = field(default_factory=dict)  # marked pixels, which the fill's time follows

    @cached_property
    def scan(self) -> Scan:
        """Quick to read by windows."""
        return self._staged("scan", self.job.scan)

    @cached_property
    def masks(self) -> dict[str, Mask]:
        """Quick to read by windows."""
        return {what: self._staged(what, mask) for what, mask in self.job.masks.items()}

    @cached_property
    def subject(self) -> Subject:
        return Subject(self.scan, self.job.grid, mask_readers(self.masks))

    def mark(self) -> Planes:
        """Mark every tile, and return the reader of each plane by its name."""
        job, store = self.job, self.store(MARKS)
        if not job.keeps_map:
            planes = steps.mark(self.subject, job.settings, job.scan.pixel_size_um, job.examples, self)
            remove(self.tokens().folder)
            return planes
        self.run(MARKS, partial(_gone, store.folder), list(job.grid))
        return partial(Mosaic, store, job.grid)

    def find_damage(self) -> Read:
        """Find the taught damage and the specks of every tile, and return their reader."""
        job, dabs = self.job, self.job.identity["dabs"]
        source = FeatureSource(self.subject, job.settings.detection, bool(dabs and dabs["encoder"]))
        overlay, specks = job.corrections.overlay, job.settings.damage.specks
        learned = steps.find_damage(source, overlay, job.legend, specks=specks, runner=self)
        self.raise_failures()
        return learned

    def corrected(self, found: Read, learned: Read | None) -> CorrectedKinds:
        """The map of kinds, with the local corrections."""
        return CorrectedKinds(self.subject, found, self.job.corrections.overlay, self.job.legend, learned)

    def fill(self, kinds: CorrectedKinds) -> Blend | Revision:
        """Fill every tile, but for those that depend on a failed one or that an earlier result supplies."""
        job = self.job
        if any(self._blocked(window) for window in paint_windows(self.subject)):
            self.raise_failures()
        scale = job.scan.pixel_size_um
        task = steps.fill_task(self.subject, kinds.kinds, kinds.treated, job.settings.fill, self, scale)
        earlier, seams = job.folder.revisable(job.identity), self._seams
        touched = self._touched(task, earlier) if earlier else frozenset(job.grid)
        beside = with_neighbours(touched, job.grid) - touched if earlier else set()
        unfilled = frozenset(tile for tile in beside if has_seams(seams, tile, self._fill_key(task, tile)))
        due = sorted((touched | beside) - unfilled)
        tiles = [tile for tile in due if not self._blocked(task.window(tile))]
        # The last tiles go heaviest first, so that the workers finish together. The others keep their
        # order, which keeps the reads local and the time left honest.
        tail = -_LAST_ROUNDS * self.pool.size
        tiles[tail:] = sorted(tiles[tail:], key=lambda tile: -self._load.get(tile, 0))
        self.run(FILL, task, tiles)
        blend = Blend(self.subject, WithSeams(task.store, seams, unfilled=unfilled))
        return Revision(open_image(job.folder.path / earlier).read, blend, touched) if earlier else blend

    def _touched(self, task: FillTile, earlier: str) -> frozenset[Window]:
        """The tiles whose fill may differ from that of the `earlier` result."""
        places = changed_places(self.job.folder.ledger.files[earlier]["origin"], self.job.identity.up_to(MAP))
        return touched_tiles(task, (each for place in places.values() for each in task.affected(place)))

    @cached_property
    def _seams(self) -> DiskStore:
        (folder := self.job.folder.path.absolute() / SEAM_CACHE).mkdir(parents=True, exist_ok=True)
        return DiskStore(folder)

    @cached_property
    def _basis(self) -> str:
        return self.job.identity.basis

    def _fill_key(self, task: FillTile, tile: Window) -> str:
        return local_key(self._basis, self.job.corrections.overlay, [task.window(tile)])

    def _narrowed(self, task: Callable[[Window], Counts], tile: Window) -> partial[Counts]:
        """The call that does one tile. A fill leaves its seams in the cache."""
        if isinstance(task, FillTile):
            store = WithSeams(task.store, self._seams, self._fill_key(task, tile))
            task = replace(task.narrowed(tile), store=store)
        return for_tile(task, tile)

    def raise_failures(self) -> None:
        if not self.failures:
            return
        path = self.job.folder.path / WORK / "failures.log"
        entries = (f"Tile {position(t)}: {f.reason}\n{f.trace}\n" for t, f in sorted(self.failures.items()))
        path.write_text("".join(entries), encoding="utf-8", errors="replace")
        tile, failure = min(self.failures.items())
        others = f", as did {len(self.failures) - 1} more" if len(self.failures) > 1 else ""
        raise RunError(
            f"The tile at {position(tile)} (X,Y,W,H) kept failing ({failure.reason}){others}; see {path}. "
            "Finished tiles are kept, and the same command goes on from them."
        )

    def map(self, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        return self.pool.map_now(partial(_on_one_thread, function), items)

    def fit(self, stage: Stage, step: str, kind: type[Model], fit: Callable[[], Model]) -> Model:
        """A stored model is used again. The survey hands out tasks of its own; any other fit is one task."""

        def timed() -> Model:
            with self.progress.stage(step):
                return fit() if stage is SURVEY else list(self.map(call, [fit])).pop()

        folder = self.job.folder
        name = step if stage is DAMAGE else "model"  # that stage has two
        place = folder.survey if stage is SURVEY else self.store(stage).folder / name
        model = remembered(place, self.job.identity.key(stage), kind, timed)
        if isinstance(model, detection.DetectionModel):
            folder.ledger.survey = {
                "detector": self.job.identity["detector"],
                "crack_width": float(model.crack_width),
                "spacing": float(model.spacing),
                "cracked_share": float(model.cracked_share),
            }
            folder.save()  # a later release may keep this map, and cannot read this model
        return model

    def store(self, stage: Stage) -> DiskStore:
        folder = self.job.tiles(stage)
        folder.mkdir(parents=True, exist_ok=True)
        return DiskStore(folder)

    def tokens(self) -> StoredTokens:
        return StoredTokens(self.store(MARKS).folder / "tokens")

    def plans(self) -> StoredPlans:
        return StoredPlans(self.store(FILL).folder)

    def loss_cells(self, subject: Subject, kinds: Read) -> np.ndarray:
        """Failed tiles are left out. No tile is filled that depends on a loss beside them."""
        tiles = [tile for tile in subject.grid if not self._blocked(tile.grown(REACH))]
        groups = [tiles[start : start + _SEARCHED] for start in range(0, len(tiles), _SEARCHED)]
        job, searches = self.job, {}
        for group in groups:
            key = local_key(job.identity.map_basis, job.corrections.overlay, [x.grown(REACH) for x in group])
            searches[key] = narrowed(kinds, Window.around(group).grown(REACH)), subject.mapped_area, group
        cells = cached_values(
            job.folder.path.absolute() / MAP_CACHE / "losses", _loss_cells, searches, self.map
        )
        return np.concatenate([np.empty((0, 2), np.int32), *cells])

    def run(self, stage: Stage, task: Callable[[Window], Counts], tiles: list[Window]) -> None:
        """Do the tiles that are not in the stage's store. Failures are collected, and the others go on."""
        store = self.store(stage)
        done = {tile: counts for tile in tiles if (counts := store.counts(tile)) is not None}
        with self.progress.stage(str(stage.step), len(tiles), len(done)):
            due = [tile for tile in tiles if tile not in done]
            calls = (self._narrowed(task, tile) for tile in due)
            for finished, value in self.pool.run(call, calls):
                (tile,) = finished.args
                if not isinstance(value, Failure):
                    done[tile] = value
                    self.progress.advance()
                    continue
                if value.disk_full:
                    raise as_error(value)
                log.info("The tile at %s failed: %s.", position(tile), value.reason)
                self.failures[tile] = value
                if not done and len(self.failures) >= _HOPELESS and not value.bad_input:
                    self.raise_failures()
        if stage is MARKS:
            self._load = {tile: counts["masked"] for tile, counts in done.items()}
            total: Counter[str] = Counter()
            for counts in done.values():
                total.update(counts)
            self.job.folder.ledger.statistics |= total

    def _blocked(self, window: Window) -> bool:
        return bool(self.failures) and any(tile in self.failures for tile in self.job.grid.touching(window))

    def _staged(self, what: str, source: Source) -> Source:
        if not source.needs_staging:
            return source
        with self.progress.stage(f"copy of the {what}"):
            return stage(source, self.job.folder.path / WORK / f"{what}.copy")
