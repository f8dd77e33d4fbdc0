"""A real run on a small scan, in this process, with the cost of each stage."""

import logging
import threading
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from restoration import detection, inpainting
from restoration.errors import InputWarning
from restoration.pipeline.checks import check_job
from restoration.pipeline.folder.models import load_model, remembered
from restoration.pipeline.folder.progress import Step
from restoration.pipeline.job import Job
from restoration.pipeline.run import run_job
from restoration.pipeline.workers.pool import open_pool
from restoration.settings.options import build_settings, given_options
from restoration.settings.run import Settings
from restoration.stages import FILL, SURVEY, input_names


@dataclass(frozen=True)
class SampleRun:
    job: Job
    seconds: dict[str, float]  # of CPU, by stage; the clock would follow whatever else the machine is doing
    memory: dict[str, int]  # peak resident bytes, by stage
    fill_reach: int

    @property
    def pixels(self) -> int:
        return self.job.grid.area.area


def run_sample(
    paths: dict[str, Path], folder: Path, settings: Settings, model: detection.DetectionModel | None
) -> SampleRun:
    """Restore `paths["scan"]` as one tile. A given `model` takes the place of its own survey."""
    own = {name: paths.get(name) for name in (*input_names("mask", "strokes"), "corrections", "region")}
    own_way = {"details": (), "workers": 0, "tile_size": 8192, "keep_work": True, "scheduler": None}
    options = {name: x for name, x in given_options(settings).items() if not name.startswith("cluster_")}
    job = check_job(paths["scan"], folder, build_settings(options | own | own_way))
    if model is not None:
        job.folder.survey.parent.mkdir(parents=True)
        remembered(job.folder.survey, job.identity.key(SURVEY), type(model), lambda: model)
    meter = _Meter()
    with _silenced(), meter.running(), open_pool(job.settings) as pool:
        run_job(job, pool, meter)
    paint = load_model(job.tiles(FILL) / "model", job.identity.key(FILL), inpainting.FillModel)
    assert paint is not None
    return SampleRun(job, meter.seconds, meter.memory, FILL.halo(paint, settings.fill))


class _Meter:
    """A watcher that charges CPU time and memory to the stage at hand."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self.memory: dict[str, int] = defaultdict(int)
        self._stage, self._since = "start", time.process_time()

    def __call__(self, step: Step) -> None:
        now = time.process_time()
        self.seconds[self._stage] += now - self._since
        self._stage, self._since = step.stage, now

    @contextmanager
    def running(self) -> Iterator[None]:
        done, process = threading.Event(), psutil.Process()

        def sample() -> None:
            while not done.wait(0.02):
                self.memory[self._stage] = max(self.memory[self._stage], process.memory_info().rss)

        sampler = threading.Thread(target=sample, daemon=True)
        sampler.start()
        try:
            yield
            self(Step("end", 0, 0, None))
        finally:
            done.set()
            sampler.join()


@contextmanager
def _silenced() -> Iterator[None]:
    """Hide the trial's log and warnings, which the user would take to be about the scan."""
    log = logging.getLogger("restoration")
    before, log.disabled = log.disabled, True
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            yield
    finally:
        log.disabled = before
