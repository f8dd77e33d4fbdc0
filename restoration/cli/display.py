"""Progress bars on a terminal, and plain timestamped lines anywhere else."""

import contextlib
import logging
import sys
import time
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TextIO

from restoration.errors import InputWarning

if TYPE_CHECKING:
    from restoration.pipeline.folder.progress import Step, Watcher

log = logging.getLogger("restoration")
_MOST_BARS = 9


def say(text: str) -> None:
    """A command's answer, on standard output."""
    _write(text, sys.stdout)


def complain(text: str) -> None:
    _write(text, sys.stderr)


def _write(text: str, stream: TextIO) -> None:
    encoding = getattr(stream, "encoding", None) or "utf-8"
    with contextlib.suppress(OSError):  # a full disk or closed pipe under the log must not end the run
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


class _Lines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        stamp = "" if sys.stderr.isatty() else time.strftime("%Y-%m-%d %H:%M:%S ")
        complain(stamp + record.getMessage())


@contextlib.contextmanager
def messages() -> Iterator[None]:
    """Show the package's log and its warnings. Those of libraries mean nothing to a conservator."""

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, InputWarning):
            log.warning("Warning: %s", message)

    handler, silence, level = _Lines(), logging.NullHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    logging.getLogger().addHandler(silence)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = show
            yield
    finally:
        logging.getLogger().removeHandler(silence)
        log.removeHandler(handler)
        log.setLevel(level)


@contextlib.contextmanager
def watching() -> Iterator["Watcher"]:
    from restoration.pipeline.folder.progress import LogWatcher

    if not sys.stderr.isatty():
        yield LogWatcher()
        return
    bars = _Bars()
    try:
        yield bars
    finally:
        bars.close()


class _Bars:
    """One bar a stage. Nothing is drawn before the first step, so that a refusal stands alone."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self._bars = progress.Progress(
            progress.TextColumn("{task.description:<20}"),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[left]}"),
            console=Console(file=sys.stderr),
            refresh_per_second=4,
            redirect_stdout=sys.stdout.isatty(),
        )
        self._stage = ""

    def __call__(self, step: "Step") -> None:
        from restoration.pipeline.folder.progress import duration

        if step.stage != self._stage:
            self._finish_stage()
            if len(self._bars.tasks) > _MOST_BARS:  # a batch would fill the screen
                self._bars.remove_task(self._bars.task_ids[0])
            self._stage = step.stage
            self._bars.add_task(step.stage, total=None, left="")
            self._bars.start()
        left = f"about {duration(step.seconds_left)} left in all" if step.seconds_left else ""
        self._bars.update(self._bars.task_ids[-1], total=step.total or None, completed=step.done, left=left)

    def _finish_stage(self) -> None:
        if self._stage:
            self._bars.update(self._bars.task_ids[-1], total=1, completed=1, left="")

    def close(self) -> None:
        if self._stage:
            self._bars.stop()
