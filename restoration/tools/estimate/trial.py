"""A real run on a small scan, in this process, with the cost of each stage."""

from dataclasses import dataclass
from pathlib import Path

from restoration import detection
from restoration.pipeline.checks import check_job
from restoration.pipeline.folder.models import remembered
from restoration.pipeline.folder.progress import Step
from restoration.pipeline.job import Job
from restoration.pipeline.run import run_job
from restoration.pipeline.workers.pool import open_pool
from restoration.settings.companions import with_files
from restoration.settings.options import build_settings, given_options
from restoration.settings.run import Settings
from restoration.stages import SURVEY, input_names
from restoration.tools.estimate.meter import Meter

PAGE = "page"  # the part of the report that does not grow with the scan: its details, charts and text


@dataclass(frozen=True)
class SampleRun:
    job: Job
    seconds: dict[str, float]  # of CPU, by stage
    memory: dict[str, int]  # peak resident bytes, by stage

    @property
    def pixels(self) -> int:
        return self.job.grid.area.area


def run_sample(
    paths: dict[str, Path], folder: Path, settings: Settings, model: detection.DetectionModel | None
) -> SampleRun:
    """Restore `paths["scan"]` as one tile. A given `model` takes the place of its own survey.

    `paths["companion"]`, if there is one, stands for each of the settings' companions.
    """
    own = {name: paths.get(name) for name in (*input_names("mask", "strokes"), "corrections", "region")}
    companions = settings.input.companions if "companion" in paths else ()
    own_way = {"details": (), "workers": 0, "tile_size": 8192, "keep_work": True, "scheduler": None}
    own_way["companions"] = with_files(companions, lambda _: paths["companion"])
    options = {name: x for name, x in given_options(settings).items() if not name.startswith("cluster_")}
    job = check_job(paths["scan"], folder, build_settings(options | own | own_way))
    if model is not None:
        job.folder.survey.parent.mkdir(parents=True)
        remembered(job.folder.survey, job.identity.key(SURVEY), type(model), lambda: model)
    meter = Meter()
    with meter.running(), open_pool(job.settings) as pool:
        run_job(job, pool, lambda step: meter.begin(_charged_to(step)))
    return SampleRun(job, meter.seconds, meter.memory)


def _charged_to(step: Step) -> str:
    """A sample is one block of the report, so the report's first progress ends its work on blocks."""
    return PAGE if step.stage == "report" and step.done else step.stage.partition(":")[0]
