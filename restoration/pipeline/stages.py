"""Survey, marking and fill of a scan on a cluster, going on from the tiles that are on disk."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import call
from typing import Any, TypeVar

from restoration import detection, inpainting
from restoration.errors import RunError
from restoration.pipeline.folder.corrections import changed_places
from restoration.pipeline.folder.identity import Stage
from restoration.pipeline.folder.layout import WORK
from restoration.pipeline.folder.models import Model, remembered
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.job import Job
from restoration.pipeline.tiles.blend import Blend
from restoration.pipeline.tiles.correcting import CorrectedKinds, Revision, touched_tiles, with_neighbours
from restoration.pipeline.tiles.filling import FillTile, paint_windows, survey_paint
from restoration.pipeline.tiles.grid import position
from restoration.pipeline.tiles.marking import MarkTile, learn_examples, survey_cracks
from restoration.pipeline.tiles.store import Counts, DiskStore, Mosaic
from restoration.pipeline.tiles.subject import Planes, Read, Subject
from restoration.pipeline.tiles.threads import single_threaded
from restoration.pipeline.workers.pool import Pool, as_error
from restoration.pipeline.workers.tasks import Failure
from restoration.scans import Mask, Scan, open_image, stage
from restoration.version import DETECTOR_VERSION
from restoration.windows import Window

log = logging.getLogger("restoration")
Source = TypeVar("Source", Scan, Mask)
_LAST_ROUNDS = 4  # tiles a worker, at the end of the fill, that are sorted by their load
_HOPELESS = 25  # failures before the first success, after which the rest is not tried


def _on_one_thread(function: Callable[[Any], Any], item: Any) -> Any:
    with single_threaded():
        return function(item)


@dataclass
class Stages:
    job: Job
    pool: Pool
    progress: Progress
    failures: dict[Window, Failure] = field(default_factory=dict)
    _masks: dict[str, Mask] = field(default_factory=dict)
    _load: dict[Window, int] = field(default_factory=dict)  # marked pixels, which the fill's time follows

    @cached_property
    def scan(self) -> Scan:
        """Quick to read by windows."""
        return self._staged("scan", self.job.scan)

    @cached_property
    def subject(self) -> Subject:
        masks = {what: mask.read for what in ("protect", "mask") if (mask := self.mask(what))}
        return Subject(self.scan, self.job.grid, masks.get("protect"), masks.get("mask"))

    def mask(self, what: str) -> Mask | None:
        """The job's "mask" or "protect", quick to read by windows."""
        if what in self.job.masks and what not in self._masks:
            self._masks[what] = self._staged(what, self.job.masks[what])
        return self._masks.get(what)

    def mark(self) -> Planes:
        """Mark every tile, and return the reader of each plane by its name."""
        store = self._store("marks")
        model = None if self.subject.given_mask else self._survey(store)
        task = MarkTile(self.subject, model, self.job.settings.detection, store)
        counts = self._run("detect", task, store, list(self.job.grid))
        self._load = {tile: count["masked"] for tile, count in counts.items()}
        total: Counter[str] = Counter()
        for count in counts.values():
            total.update(count)
        self.job.folder.ledger.statistics |= total
        return lambda plane: Mosaic(store, self.job.grid, plane)

    def corrected(self, found: Read) -> Read:
        """The map of kinds, with the local corrections."""
        overlay = self.job.corrections.overlay
        return CorrectedKinds(self.subject, found, overlay) if self.job.identity["corrections"] else found

    def fill(self, found: Read) -> Blend | Revision:
        """Fill every tile that does not depend on one that has failed, or that an earlier result can supply.

        The paint is surveyed under the kinds as `found`, or one local correction would change every tile.
        """
        job, store = self.job, self._store("fill")
        if any(self._blocked(window) for window in paint_windows(self.subject)):
            self.raise_failures()
        fit = self._as_task(
            "survey of the paint", partial(survey_paint, self.subject, found, job.settings.fill)
        )
        model = remembered(store.folder / "model", job.identity.key("fill"), inpainting.FillModel, fit)
        task = FillTile(self.subject, self.corrected(found), model, job.settings.fill, store)
        revision = self._revision(task)
        due = sorted(with_neighbours(revision.touched, job.grid)) if revision else job.grid
        tiles = [tile for tile in due if not self._blocked(task.window(tile))]
        # The last tiles go heaviest first, so that the workers finish together. The others keep their
        # order, which keeps the reads local and the time left honest.
        tail = -_LAST_ROUNDS * self.pool.size
        tiles[tail:] = sorted(tiles[tail:], key=lambda tile: -self._load.get(tile, 0))
        self._run("fill", task, store, tiles)
        return revision or Blend(self.subject, store)

    def _revision(self, task: FillTile) -> Revision | None:
        folder, identity = self.job.folder, self.job.identity
        if not (name := folder.revisable(identity)):
            return None
        places = changed_places(folder.ledger.files[name]["origin"], identity.up_to("map"))
        touched = touched_tiles(task, places.values())
        return Revision(open_image(folder.path / name).read, Blend(self.subject, task.store), touched)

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

    def _survey(self, store: DiskStore) -> detection.DetectionModel | None:
        """None for another detector's map, which is in `store` whole."""
        job, subject, kind = self.job, self.subject, detection.DetectionModel
        if job.identity["detector"] != DETECTOR_VERSION:
            if any(store.counts(tile) is None for tile in job.grid):
                raise RunError(f"Tiles have gone from {store.folder}; give the same command to go on.")
            return None
        width, scale, network = (job.identity[name] for name in ("crack_width", "scale", "network"))
        survey = partial(survey_cracks, subject, width, scale, network=network, map_tasks=self._spread)
        fit = self._timed("survey", survey)
        model = surveyed = remembered(job.folder.survey, job.identity.key("survey"), kind, fit)
        if examples := job.examples:
            fit = self._as_task("examples", partial(learn_examples, subject, surveyed, *examples))
            model = remembered(store.folder / "model", job.identity.key("marks"), kind, fit)
        job.folder.ledger.survey = {
            "detector": DETECTOR_VERSION,
            "crack_width": float(model.crack_width),
            "spacing": float(model.spacing),
            "cracked_share": float(model.cracked_share),
            "has_craquelure": bool(model.has_craquelure),
        }
        return model

    def _timed(self, name: str, fit: Callable[[], Model]) -> Callable[[], Model]:
        """A stage that shows only if it is run."""
        return self.progress.stage(name)(fit)

    def _as_task(self, name: str, fit: Callable[[], Model]) -> Callable[[], Model]:
        return self._timed(name, lambda: list(self._spread(call, [fit])).pop())

    def _spread(self, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        return self.pool.map_now(partial(_on_one_thread, function), items)

    def _run(
        self, name: str, task: Callable[[Window], Counts], store: DiskStore, tiles: list[Window]
    ) -> dict[Window, Counts]:
        done = {tile: counts for tile in tiles if (counts := store.counts(tile)) is not None}
        with self.progress.stage(name, len(tiles), len(done)):
            for tile, value in self.pool.run(task, [tile for tile in tiles if tile not in done]):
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
        return done

    def _blocked(self, window: Window) -> bool:
        return bool(self.failures) and any(tile in self.failures for tile in self.job.grid.touching(window))

    def _store(self, stage: Stage) -> DiskStore:
        folder = self.job.tiles(stage)
        folder.mkdir(parents=True, exist_ok=True)
        return DiskStore(folder)

    def _staged(self, what: str, source: Source) -> Source:
        if not source.needs_staging:
            return source
        with self.progress.stage(f"copy of the {what}"):
            return stage(source, self.job.folder.path / WORK / f"{what}.copy")
