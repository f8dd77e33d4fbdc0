"""How far a run is: told to a watcher, and kept in the folder for `restoration status`."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from restoration.pipeline.folder.atomic import write_json
from restoration.pipeline.folder.layout import PROGRESS, STATE
from restoration.stages import STAGES

log = logging.getLogger("restoration")
_SHARES = {stage.step: stage.share for stage in STAGES if stage.step}
_TILED = {stage.step for stage in STAGES if stage.reach}
_SHORTEST_PAUSE, _LONGEST_PAUSE = 1, 60  # seconds between lines of the log
_SAVE_EVERY = 0.5  # seconds
_SETTLED_PART, _SETTLED_TILES = 20, 8  # a stage shows its own pace after this part of it, and so many tiles


class Step(NamedTuple):
    """How far a run is. Its text is a line for a log.

    Attributes
    ----------
    stage : str
        "detect", "fill", "export" or "report", or a shorter one between them, such as "survey".
    done, total : int
        Tiles for "detect" and "fill", and else units of the stage's own. 0 where it cannot be counted.
    seconds_left : float or None
        Of the whole run, once that can be estimated.
    """

    stage: str
    done: int
    total: int
    seconds_left: float | None

    def __str__(self) -> str:
        if not self.total:
            return self.stage
        left = f", about {duration(self.seconds_left)} left" if self.seconds_left else ""
        tiles = f" ({self.done} of {self.total} tiles)" if self.stage in _TILED else ""
        return f"{self.stage}: {100 * self.done // self.total} %{tiles}{left}"


Watcher = Callable[[Step], object]


def duration(seconds: float) -> str:
    """A rough time, such as "40 s", "12 min" or "2 h 05 min"."""
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60:02} min"


class LogWatcher:
    """A line for a stage's start and end, each tenth of it, and at least one a minute while it moves."""

    def __init__(self) -> None:
        self._last, self._time = ("", 0), 0.0

    def __call__(self, step: Step) -> None:
        mark = step.stage, 10 * step.done // max(step.total, 1)
        since = time.monotonic() - self._time
        urgent = mark[0] != self._last[0] or step.done == step.total
        if (mark != self._last and (urgent or since > _SHORTEST_PAUSE)) or since > _LONGEST_PAUSE:
            self._last, self._time = mark, time.monotonic()
            log.info("%s", step)


class Progress:
    """`planned` names the stages that this run will go through; their seconds add up in `timings`."""

    def __init__(
        self, folder: Path, watcher: Watcher | None, planned: list[str], timings: dict[str, float]
    ) -> None:
        self._path, self._watcher = folder / STATE / PROGRESS, LogWatcher() if watcher is None else watcher
        self._planned, self._timings = planned, timings
        self._step, self._guard = Step("start", 0, 0, None), threading.Lock()
        self._first, self._began, self._saved = 0, 0.0, 0.0
        self._under_way: tuple[float, int] | None = None  # when the stage first advanced, and to where
        self._pace: float | None = None  # seconds that a whole run would take, by the tile stages

    @contextmanager
    def stage(self, name: str, total: int = 0, done: int = 0, *, timed: bool = True) -> Iterator[None]:
        """A part of another stage is not `timed`, or its seconds would count twice."""
        self._step, self._first, self._began = Step(name, done, total, None), done, time.monotonic()
        self._under_way, began = None, self._began
        self._tell(save=True)
        try:
            yield
        finally:
            if timed:
                self._timings[name] = round(self._timings.get(name, 0) + time.monotonic() - began, 2)

    def advance(self, count: int = 1) -> None:
        """`count` further units are done. Any thread may call."""
        with self._guard:
            total = self._step.total
            done = min(self._step.done + count, total)
            self._step = Step(self._step.stage, done, total, self._seconds_left(done, total))
            self._tell(save=time.monotonic() - self._saved > _SAVE_EVERY or done == total)

    def skip(self, count: int) -> None:
        """`count` further units were done by an earlier run, and say nothing of this one's pace."""
        self._first += count
        self.advance(count)

    def end(self, outcome: str | None = None) -> None:
        """`outcome` says why the run stopped; None is success."""
        self._save({"finished": outcome is None, "stopped": outcome})

    def _seconds_left(self, done: int, total: int) -> float | None:
        stage = self._step.stage
        if done <= self._first or stage not in self._planned:
            return None
        now = time.monotonic()
        self._under_way = self._under_way or (now, done)
        # With enough to go by, leave out the wait for the first tile, which may be hours in a queue.
        settled = stage in _TILED and done - self._under_way[1] >= max(total // _SETTLED_PART, _SETTLED_TILES)
        since, first = self._under_way if settled else (self._began, self._first)
        each = (now - since) / (done - first)
        if stage in _TILED or self._pace is None:
            self._pace = each * total / _SHARES[stage]
        later = self._planned[self._planned.index(stage) + 1 :]
        return each * (total - done) + self._pace * sum(_SHARES[name] for name in later)

    def _tell(self, *, save: bool) -> None:
        if save:
            self._save({})
        self._watcher(self._step)

    def _save(self, ending: dict[str, object]) -> None:
        self._saved = time.monotonic()
        with suppress(OSError):  # a full disk is reported by the stage that meets it
            write_json(self._path, {"step": self._step._asdict(), "time": time.time(), **ending})
