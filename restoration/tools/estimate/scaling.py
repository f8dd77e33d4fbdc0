"""The time, memory and disk of a run, scaled up from trial runs on a sample of the scan."""

import hashlib
import math
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from restoration import detection
from restoration.errors import InputError
from restoration.pipeline.checks import area_of, check_combination, input_paths, open_masks
from restoration.pipeline.disk import disk_needed, tiff_bytes
from restoration.pipeline.folder.layout import stamp
from restoration.pipeline.tiles.blend import OVERLAP
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.subject import Subject, mask_readers
from restoration.pipeline.workers.memory import default_workers
from restoration.scans import Mask, Scan, open_scan, stage
from restoration.scans.overlays.corrections import read_corrections
from restoration.settings.companions import files_of
from restoration.settings.run import Settings
from restoration.tools.estimate.aligning import matching_seconds
from restoration.tools.estimate.costs import stage_costs
from restoration.tools.estimate.meter import IDLE
from restoration.tools.estimate.sample import Patchwork
from restoration.tools.estimate.tiles import TileTrial, time_tiles
from restoration.tools.estimate.trial import PAGE, SampleRun, run_sample
from restoration.windows import Window

Value = TypeVar("Value")

_SMALL, _LARGE = 384, 1536  # px: the sides of the two samples
_LARGEST_COPY = 2**29  # bytes; a scan that can only be decoded from the top is sampled this far down
_LOADING = 4.0  # s at most to load the kernels; what takes longer is compiling, which is not repeated


@dataclass(frozen=True)
class Estimate:
    stages: dict[str, float]  # seconds on the clock, on idle machines like this one
    driver_bound: list[str]  # the stages that more workers would not shorten, for the driver's part in them
    workers: int
    tiles: int
    worker_bytes: int
    disk_bytes: int
    files: int
    sampled_rows: int  # fewer than the scan's if only its top was looked at

    @property
    def seconds(self) -> float:
        return sum(self.stages.values())


def estimate(scan: Scan, settings: Settings) -> Estimate:
    """Estimate a run.

    The tiled stages are timed on some of the scan's tiles. For the others, a small and a large trial give the
    fixed cost and the cost a pixel.
    """
    imports = time.process_time()
    grid = Grid.covering(area_of(scan, settings), settings.compute.tile_size)
    check_combination(settings, False)
    masks = open_masks(scan, input_paths(scan, settings))
    overlay = read_corrections(settings.input.corrections, scan.shape, scan.orientation).overlay
    companions = {name: open_scan(path) for name, path in files_of(settings.input.companions).items()}
    with tempfile.TemporaryDirectory(prefix="restoration-inspect-") as name:
        folder = Path(name)
        (top, readable), copying = _timed(partial(_readable, scan, masks, folder))
        area = grid.area.clipped(Window.whole(top.shape))
        area = area if area.area else Window.whole(top.shape)
        small, large = (Patchwork.of(area, n).write(folder / str(n), top, readable) for n in (_SMALL, _LARGE))
        cold = run_sample(small, folder / "cold", settings, None)
        subject = Subject(top, Grid(area, grid.height, grid.width), mask_readers(readable))
        tiles = time_tiles(subject, settings, overlay, scan.pixel_size_um, folder / "tiles")
        few, many = (
            _with_companions(paths, folder / name, settings, tiles.survey)
            for name, paths in (("few", small), ("many", large))
        )
        others = [each.shape for each in companions.values()]
        matching = matching_seconds(top, scan.shape, others) if others else 0
    workers = _workers(settings, grid)
    loading = min(
        max(sum(cold.seconds.values()) - sum(few.seconds[name] for name in cold.seconds), 0), _LOADING
    )
    hashing = sum(_checksum_seconds(each.path) for each in (scan, *companions.values()))
    alone = {
        "start": imports * (1.5 if workers > 1 else 1) + loading + hashing,
        "copy": copying * scan.shape[0] / top.shape[0],
    }
    job = replace(many.job, scan=scan, grid=grid, masks=masks, settings=settings, companions=companions)
    shared = _tiled_work(tiles, grid) | _work_on_the_whole(few, many, scan)
    if companions:  # the small trial's time is nearly all the search for the coarse fit
        shared["align"] = few.seconds["align"] + matching
    costs = stage_costs(grid, scan.shape, alone, shared, tiff_bytes(job))
    stages = {name: cost.seconds(workers) for name, cost in costs.items()}
    bound = [name for name, cost in costs.items() if cost.is_the_driver_s(workers)]
    memory = max(*tiles.meter.memory.values(), *(many.memory[name] for name in ("export", "report", PAGE)))
    disk, files = disk_needed(job)
    return Estimate(stages, bound, workers, len(grid), memory, disk, files, top.shape[0])


def _with_companions(
    paths: dict[str, Path], folder: Path, settings: Settings, model: detection.DetectionModel | None
) -> SampleRun:
    """The sample is aligned with itself, unless it is too plain to match."""
    if settings.input.companions:
        with suppress(InputError):
            return run_sample(paths | {"companion": paths["scan"]}, folder / "aligned", settings, model)
    return run_sample(paths, folder / "alone", settings, model)


def _timed(function: Callable[[], Value]) -> tuple[Value, float]:
    start = time.process_time()
    return function(), time.process_time() - start


def _readable(scan: Scan, masks: dict[str, Mask], folder: Path) -> tuple[Scan, dict[str, Mask]]:
    if scan.needs_staging:
        scan = scan.staged(folder / "scan.copy", rows=scan.shape[0] * _LARGEST_COPY // scan.staging_bytes + 1)
    return scan, {what: stage(x, folder / f"{what}.copy") for what, x in masks.items()}


def _workers(settings: Settings, grid: Grid) -> int:
    compute = settings.compute
    asked = default_workers(compute.tile_size) if compute.workers is None else compute.workers
    return max(min(asked, len(grid)), 1)


def _checksum_seconds(path: Path) -> float:
    block = bytes(2**24)
    return _timed(lambda: hashlib.sha256(block))[1] * stamp(path)[0] / len(block)


def _tiled_work(trial: TileTrial, grid: Grid) -> dict[str, float]:
    """CPU seconds of the fits, which do not grow with the scan, and of the tiled stages' tasks."""
    seconds = {name: spent for name, spent in trial.meter.seconds.items() if name != IDLE}
    for name in seconds.keys() - trial.models.keys():
        seconds[name] *= grid.area.area / trial.pixels
    # In the trial a tile had no neighbours to overlap with.
    sides = zip((grid.height, grid.width), grid.area.shape, strict=True)
    seconds["fill"] *= math.prod(min(1 + 2 * OVERLAP / side, whole / side) for side, whole in sides)
    return seconds


def _work_on_the_whole(few: SampleRun, many: SampleRun, scan: Scan) -> dict[str, float]:
    """CPU seconds of the stages that cover the whole scan, whatever the region."""
    costs = {name: _costs(few, many, name) for name in ("export", "report")}
    seconds = {name: fixed + each * math.prod(scan.shape) for name, (fixed, each) in costs.items()}
    seconds["report"] += many.seconds[PAGE]
    return seconds


def _costs(few: SampleRun, many: SampleRun, stage: str) -> tuple[float, float]:
    """Fixed seconds, and seconds a pixel. The small sample is one place, and may be far from typical."""
    if many.pixels < 4 * few.pixels:
        return 0.0, many.seconds[stage] / many.pixels
    each = max(many.seconds[stage] - few.seconds[stage], 0) / (many.pixels - few.pixels)
    fixed = min(max(many.seconds[stage] - each * many.pixels, 0), many.seconds[stage] * 0.9)
    return fixed, (many.seconds[stage] - fixed) / many.pixels
