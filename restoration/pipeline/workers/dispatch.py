"""Hands tasks to Dask a few at a time, so that the scheduler's load does not grow with the scan."""

import logging
import queue
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from functools import partial
from types import NoneType
from typing import Any, ClassVar

import dask
from distributed import Client, Future, KilledWorker, Scheduler

from restoration.errors import RunError
from restoration.pipeline.workers.tasks import ATTEMPTS, Failure, attempt, describe
from restoration.version import __version__

log = logging.getLogger("restoration")
# Seconds between checks of the workers: usually, and at the least, as while there is no worker yet.
_CHECK_INTERVAL, _SHORTEST_INTERVAL = 0.5, 0.1
_NOTICE = 30  # seconds without workers before the user is told
_LOST = object()  # stands for a result that left with its worker


class QuietScheduler(Scheduler):
    def start_http_server(self, *args: Any, **kwargs: Any) -> None:
        """No dashboard and no HTTP port."""


class Workers:
    """A Dask client and its cluster. Dask's configuration and logs are restored on closing."""

    client: Client
    advice = ""  # what to check when no worker comes
    lookahead = 1  # tasks handed out for each thread
    config: ClassVar[dict[str, Any]] = {}
    silenced: ClassVar[tuple[str, ...]] = ("distributed", "dask_jobqueue", "tornado", "asyncio")  # loggers

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._stack.enter_context(dask.config.set(self.config))
        for name in self.silenced:  # we report failures ourselves
            logger = logging.getLogger(name)
            self._stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)

    def scale(self, count: int) -> None:
        """Ask for at least `count` workers."""

    def tend(self) -> int:
        """Replace what has died, and return the number of threads that take tasks."""
        if self.client.status != "running":
            raise ConnectionError
        return self._threads()

    def _threads(self) -> int:
        return sum(self.client.nthreads().values())

    def has_workers(self) -> bool:
        with suppress(OSError, CancelledError):  # a lost scheduler is reported by the first task
            return self.tend() > 0
        return False

    def close(self) -> None:
        with suppress(Exception):  # a cluster that is already gone must not fail a finished run
            self._stack.close()


def dispatch(
    workers: Workers, function: Callable[[Any], Any], items: Iterable[Any], *, patience: float, brief: bool
) -> Iterator[tuple[Any, Any]]:
    """Run `function` on each item, and yield (item, value or last Failure) as the tasks finish.

    Raises RunError if none finishes for `patience` minutes. For `brief` tasks, one more a thread is queued.
    """
    waiting = ((item, 1) for item in items)
    again: deque[tuple[Any, int]] = deque()
    running: dict[Future, tuple[Any, int]] = {}
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    watchdog = _Watchdog(workers, patience)
    try:
        while True:
            room = max(watchdog.threads(), 1) * (workers.lookahead + brief)
            while len(running) < room and (entry := again.popleft() if again else next(waiting, None)):
                task = partial(attempt, function, entry[0], __version__)
                future = workers.client.submit(task, key=f"restoration-{uuid.uuid4().hex}")
                running[future] = entry
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=_CHECK_INTERVAL if watchdog.threads() else _SHORTEST_INTERVAL)
            except queue.Empty:
                continue
            (item, tries), value = running.pop(future), _collect(future)
            if value is _LOST:
                again.append((item, tries))
            elif isinstance(value, Failure) and not value.final and tries < ATTEMPTS:
                again.append((item, tries + 1))
            else:
                watchdog.progressed()
                yield item, value
    finally:
        for future in running:
            future.release()


def _collect(future: Future) -> Any:
    try:
        if future.status == "finished" and future.type is NoneType:  # most tasks leave only files
            return None
        return future.result(timeout=10)
    except KilledWorker:
        return Failure("its worker died each time; if memory ran out, give a smaller --tile-size")
    except (TimeoutError, CancelledError):  # the worker left with the result, or the scheduler did
        return _LOST
    except Exception as error:  # the task could not be unpacked
        return Failure(f"{describe(error)}; check that the workers have this package and see the same files")
    finally:
        future.release()


class _Watchdog:
    """Checks the workers at intervals, and ends a run that has stalled."""

    def __init__(self, workers: Workers, patience: float) -> None:
        self._workers, self._patience = workers, patience
        self._threads, self._checked = 0, 0.0
        self._progressed = self._noticed = time.monotonic()

    def progressed(self) -> None:
        self._progressed = time.monotonic()

    def threads(self) -> int:
        now = time.monotonic()
        if now - self._checked < _SHORTEST_INTERVAL:
            return self._threads
        try:
            self._threads, self._checked = self._workers.tend(), now
        except (OSError, CancelledError) as error:
            raise RunError(
                "The connection to the scheduler was lost; give the same command to go on."
            ) from error
        if self._threads:
            self._noticed = now
        elif now - self._noticed > _NOTICE:
            self._noticed = now + 10 * _NOTICE
            log.info("Waiting for workers. If none comes, %s.", self._workers.advice)
        if now - self._progressed > 60 * self._patience:
            advice = "raise --patience" if self._threads else self._workers.advice
            raise RunError(
                f"No task finished in {self._patience:g} minutes; {advice}, and give the same command again."
            )
        return self._threads
