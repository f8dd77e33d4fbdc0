"""Predicts each stage's time on a number of workers from its CPU time. `inspect` and the forecast use it."""

import math
from dataclasses import dataclass

from restoration.detection.sample import TASKS
from restoration.pipeline.tiles.grid import Grid
from restoration.scans.writers.draft import LARGEST_BLOCK
from restoration.windows import Window

_PARALLEL = 0.92  # of a core, for each of several busy processes
# CPU seconds of the driver, from reports/planning.md and reports/scale.md.
_A_TASK = 0.010
_A_JOINED_BYTE = 1e-9


@dataclass(frozen=True)
class Cost:
    """CPU seconds of one stage. The driver does its `own` part while the workers do the tasks."""

    own: float = 0.0
    tasks: int = 0
    shared: float = 0.0  # of all tasks together

    @property
    def of_driver(self) -> float:
        return self.own + self.tasks * _A_TASK

    def of_a_worker(self, workers: int) -> float:
        if not self.shared:
            return 0.0
        efficiency = _PARALLEL if min(workers, self.tasks) > 1 else 1.0
        return math.ceil(self.tasks / workers) * self.shared / self.tasks / efficiency

    def is_the_driver_s(self, workers: int) -> bool:
        """Whether more workers would not shorten the stage."""
        return self.of_driver > self.of_a_worker(workers)

    def seconds(self, workers: int) -> float:
        """Elapsed seconds on so many workers, if storage keeps up."""
        return max(self.of_driver, self.of_a_worker(workers))


def stage_costs(
    grid: Grid, shape: tuple[int, int], alone: dict[str, float], shared: dict[str, float], joined: float
) -> dict[str, Cost]:
    """From the CPU seconds of the stages that the driver does `alone`, and of those that are `shared`.

    `shape` is the scan's, and `joined` the bytes of the TIFFs that the driver puts together.
    """
    blocks = Window.whole(shape).aligned(LARGEST_BLOCK).area // LARGEST_BLOCK**2
    tasks = {"survey": TASKS} | dict.fromkeys(("detect", "damage", "fill"), len(grid))
    tasks |= dict.fromkeys(("align", "export", "report"), blocks)
    own = {"export": joined * _A_JOINED_BYTE}
    return {name: Cost(seconds) for name, seconds in alone.items()} | {
        name: Cost(own.get(name, 0.0), tasks.get(name, 1) if seconds else 0, seconds)
        for name, seconds in shared.items()
    }
