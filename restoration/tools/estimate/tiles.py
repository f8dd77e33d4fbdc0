"""Times the tiled stages on some of the scan's own tiles, since their cost follows what each tile shows."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from restoration import detection
from restoration.pipeline.folder.corrections import legend_of
from restoration.pipeline.tiles import steps
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.store import Counts, DiskStore
from restoration.pipeline.tiles.subject import Subject
from restoration.scans.overlays.shapes import Overlay
from restoration.settings.run import Settings
from restoration.stages import FILL, MARKS, SURVEY, Stage
from restoration.tools.estimate.meter import IDLE, Meter
from restoration.windows import Window

_MOST, _SHARE = 48, 0.25  # the sample ends at so many tiles, or at this share of them
# Or after so many CPU seconds for each tile of the scan, within limits. One tile can cost twice the next.
_SECONDS_A_TILE, _SECONDS = 0.15, (15, 45)
_TOKENS = "tokens"
_PLASTIC = 1.324718  # its inverse powers spread points evenly over a square (Roberts, 2018)


@dataclass
class TileTrial(steps.Runner):
    """Fits each model once, and meters the fits and the tasks by the names of their steps."""

    folder: Path
    meter: Meter = field(default_factory=Meter)
    models: dict[str, Any] = field(default_factory=dict)
    pixels: int = 0  # of the tiles so far

    @property
    def survey(self) -> detection.DetectionModel | None:
        return self.models.get(SURVEY.name)

    def fit(self, stage: Stage, step: str, kind: type[steps.Fitted], fit: Callable[[], Any]) -> Any:
        if step not in self.models:
            self.meter.begin(step)
            self.models[step] = fit()
            self.meter.begin(IDLE)
        return self.models[step]

    def store(self, stage: Stage) -> DiskStore:
        (self.folder / stage.name).mkdir(parents=True, exist_ok=True)
        return DiskStore(self.folder / stage.name)

    def tokens(self) -> detection.Shared:
        made: dict[str, np.ndarray] = {}

        def metered(name: str, make: Callable[[], np.ndarray]) -> np.ndarray:
            if name not in made:
                self.meter.begin(_TOKENS)
                made[name] = make()
                self.meter.begin(str(MARKS.step))
            return made[name]

        return metered

    def charge_tokens(self, tile: Window, area: Window) -> None:
        """In a run, a tile shares the cost of the encoder's windows with its neighbours in the `area`."""
        if self.survey and _TOKENS in self.meter.seconds:
            seen = Window.around(self.survey.encoder_windows(tile, 0)).clipped(area)
            self.meter.seconds[str(MARKS.step)] += self.meter.seconds.pop(_TOKENS) * tile.area / seen.area

    def forget_tiles(self) -> None:
        """Drop the time of the tiles so far, and keep that of the fits."""
        self.pixels = 0
        for name in self.meter.seconds.keys() - self.models.keys():
            del self.meter.seconds[name]

    def run(self, stage: Stage, task: Callable[[Window], Counts], tiles: list[Window]) -> None:
        self.meter.begin(str(stage.step))
        super().run(stage, task, tiles)
        self.meter.begin(IDLE)


def time_tiles(
    subject: Subject, settings: Settings, overlay: Overlay, pixel_size_um: float | None, folder: Path
) -> TileTrial:
    """Survey the subject, and restore some of its tiles, each as a region of its own."""
    trial, legend, deadline = TileTrial(folder), legend_of(settings.damage, overlay), np.inf
    count = min(max(int(_SHARE * len(subject.grid)), 1), _MOST)
    with trial.meter.running():
        for number, tile in enumerate(itertools.islice(spread(subject.grid), count)):
            if number == 1:  # the first tile also paid for the memory that the others use again
                trial.forget_tiles()
                deadline = time.process_time() + np.clip(_SECONDS_A_TILE * len(subject.grid), *_SECONDS)
            part = replace(subject, grid=Grid(tile, *tile.shape))
            found = steps.mark(part, settings, pixel_size_um, None, trial)("kinds")
            trial.charge_tokens(tile, subject.grid.area)
            kinds = steps.map_in_memory(part, found, overlay, legend, settings, trial)
            fill = steps.fill_task(part, found, kinds.treated, settings.fill, trial, pixel_size_um)
            trial.run(FILL, fill, [tile])
            trial.pixels += tile.area
            if time.process_time() > deadline:
                break
    return trial


def spread(grid: Grid) -> Iterator[Window]:
    """Tiles without end and maybe with repeats, from the middle on, so that the first few are far apart."""
    for number in itertools.count():
        row, column = (
            first + int((0.5 + number / _PLASTIC**power) % 1 * length)
            for power, first, length in zip((1, 2), grid.area[:2], grid.area.shape, strict=True)
        )
        yield from grid.touching(Window(row, column, row + 1, column + 1))
