"""The time, memory and disk of a run, scaled up from trial runs on a sample of the scan."""

import hashlib
import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import psutil

from restoration import detection, inpainting
from restoration.pipeline.checks import area_of, check_combination, input_paths, open_masks
from restoration.pipeline.disk import disk_needed, tiff_bytes
from restoration.pipeline.folder.layout import stamp
from restoration.pipeline.tiles.blend import OVERLAP
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.marking import survey_cracks
from restoration.pipeline.tiles.subject import Subject
from restoration.pipeline.workers.memory import default_workers
from restoration.scans import Mask, Scan, stage
from restoration.settings.run import Settings
from restoration.tools.estimate.costs import stage_costs
from restoration.tools.estimate.sample import Patchwork
from restoration.tools.estimate.trial import SampleRun, run_sample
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
    """Estimate a run. A small and a large trial give each stage's fixed cost and its cost a pixel."""
    imports = time.process_time()
    grid = Grid.covering(area_of(scan, settings), settings.compute.tile_size)
    check_combination(settings, False)
    masks = open_masks(scan, input_paths(scan, settings))
    with tempfile.TemporaryDirectory(prefix="restoration-inspect-") as name:
        folder = Path(name)
        (top, readable), copying = _timed(partial(_readable, scan, masks, folder))
        area = grid.area.clipped(Window.whole(top.shape))
        area = area if area.area else Window.whole(top.shape)
        small, large = (Patchwork.of(area, n).write(folder / str(n), top, readable) for n in (_SMALL, _LARGE))
        cold = run_sample(small, folder / "cold", settings, None)
        subject = Subject(top, grid)
        model, surveying = _timed(
            lambda: (
                None if "mask" in masks else survey_cracks(subject, settings.detection, scan.pixel_size_um)
            )
        )
        few = run_sample(small, folder / "few", settings, model)
        base = psutil.Process().memory_info().rss
        many = run_sample(large, folder / "many", settings, model)
    reaches = {
        "detect": _finest_halo(model) if model else 0,
        "fill": OVERLAP + many.fill_reach,
    }
    workers = _workers(settings, grid)
    loading = min(max(sum(cold.seconds.values()) - sum(few.seconds.values()), 0), _LOADING)
    alone = {
        "start": imports * (1.5 if workers > 1 else 1) + loading + _checksum_seconds(scan.path),
        "copy": copying * scan.shape[0] / top.shape[0],
    }
    surveys = {"survey": surveying, "survey of the paint": _paint_survey_seconds(many, grid)}
    job = replace(many.job, scan=scan, grid=grid, masks=masks, settings=settings)
    shared = surveys | _tiled_work(few, many, scan, grid, reaches)
    costs = stage_costs(grid, scan.shape, alone, shared, tiff_bytes(job))
    stages = {name: cost.seconds(workers) for name, cost in costs.items()}
    bound = [name for name, cost in costs.items() if cost.is_the_driver_s(workers)]
    growth = (max(many.memory[n] - base, 0) * _largest(grid, reaches[n], scan) / many.pixels for n in reaches)
    disk, files = disk_needed(job)
    return Estimate(stages, bound, workers, len(grid), int(base + max(growth)), disk, files, top.shape[0])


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


def _finest_halo(model: detection.DetectionModel) -> int:
    """The halo in px at detection's finest scale, which is most of the work, for a tile at a mean offset."""
    middle = model.alignment // 2
    return middle - model.network_window(Window(middle, middle, middle, middle), 0).top


def _checksum_seconds(path: Path) -> float:
    block = bytes(2**24)
    return _timed(lambda: hashlib.sha256(block))[1] * stamp(path)[0] / len(block)


def _paint_survey_seconds(run: SampleRun, grid: Grid) -> float:
    """CPU seconds of the survey of the paint. Half is fixed; half follows the number of windows."""
    ratio = len(inpainting.sample_windows(grid.area)) / len(inpainting.sample_windows(run.job.grid.area))
    return run.seconds["survey of the paint"] * (1 + ratio) / 2


def _tiled_work(
    few: SampleRun, many: SampleRun, scan: Scan, grid: Grid, reaches: dict[str, int]
) -> dict[str, float]:
    """CPU seconds of each stage's tasks."""
    seconds = {}
    for name, reach in reaches.items():
        fixed, each = _costs(few, many, name)
        seconds[name] = len(grid) * (fixed + each * _mean_window(grid, reach, scan))
    for name in ("export", "report"):
        fixed, each = _costs(few, many, name)
        seconds[name] = fixed + each * Window.whole(scan.shape).area
    return seconds


def _costs(few: SampleRun, many: SampleRun, stage: str) -> tuple[float, float]:
    """Fixed seconds, and seconds a pixel. The small sample is one place, and may be far from typical."""
    if many.pixels < 4 * few.pixels:
        return 0.0, many.seconds[stage] / many.pixels
    each = max(many.seconds[stage] - few.seconds[stage], 0) / (many.pixels - few.pixels)
    fixed = min(max(many.seconds[stage] - each * many.pixels, 0), many.seconds[stage] * 0.9)
    return fixed, (many.seconds[stage] - fixed) / many.pixels


def _mean_window(grid: Grid, reach: int, scan: Scan) -> float:
    """Pixels of a tile with its halo, which ends at the scan's edge."""
    counts = [
        math.ceil(side / step) for side, step in zip(grid.area.shape, (grid.height, grid.width), strict=True)
    ]
    sides = zip(grid.area.shape, scan.shape, counts, strict=True)
    return math.prod(min((side + 2 * reach * (count - 1)) / count, whole) for side, whole, count in sides)


def _largest(grid: Grid, reach: int, scan: Scan) -> int:
    return min(grid.height + 2 * reach, scan.shape[0]) * min(grid.width + 2 * reach, scan.shape[1])
