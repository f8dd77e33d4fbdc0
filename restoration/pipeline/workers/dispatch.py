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
from typing import Any, ClassVar

import dask
from distributed import Client, Future, KilledWorker, Scheduler

from restoration.errors import RunError
from restoration.pipeline.workers.tasks import ATTEMPTS, Failure, attempt, describe
from restoration.version import __version__

log = logging.getLogger("restoration")
_TICK = 0.5  # seconds between looks at the workers
_NOTICE = 30  # seconds without workers before that is said
_LOST = object()
_GLANCE = 0.1  # seconds between looks at the least, as while there is no worker yet


class QuietScheduler(Scheduler):
    def start_http_server(self, *args: Any, **kwargs: Any) -> None:
        """No dashboard and no HTTP port."""


class Workers:
    """A client and whatever stands behind it. Dask's configuration and logs are restored on closing."""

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
        return sum(self.client.nthreads().values())

    def has_workers(self) -> bool:
        with suppress(OSError, CancelledError):  # the first task will tell of a lost scheduler
            return self.tend() > 0
        return False

    def close(self) -> None:
        with suppress(Exception):  # a cluster that is already gone must not fail a finished run
            self._stack.close()


def dispatch(
    workers: Workers, function: Callable[[Any], Any], items: Iterable[Any], *, patience: float, brief: bool
) -> Iterator[tuple[Any, Any]]:
    """Each item with its value, or with its last Failure. `patience` is in minutes."""
    waiting = ((item, 1) for item in items)
    again: deque[tuple[Any, int]] = deque()
    flying: dict[Future, tuple[Any, int]] = {}
    landed: queue.SimpleQueue[Future] = queue.SimpleQueue()
    watch = _Watch(workers, patience)
    try:
        while True:
            room = max(watch.threads(), 1) * (workers.lookahead + brief)
            while len(flying) < room and (entry := again.popleft() if again else next(waiting, None)):
                task = partial(attempt, function, entry[0], __version__)
                future = workers.client.submit(task, key=f"restoration-{uuid.uuid4().hex}")
                flying[future] = entry
                future.add_done_callback(landed.put)
            if not flying:
                return
            try:
                future = landed.get(timeout=_TICK if watch.threads() else _GLANCE)
            except queue.Empty:
                continue
            (item, tries), value = flying.pop(future), _collect(future)
            if value is _LOST:
                again.append((item, tries))
            elif isinstance(value, Failure) and not value.final and tries < ATTEMPTS:
                again.append((item, tries + 1))
            else:
                watch.progressed()
                yield item, value
    finally:
        for future in flying:
            future.release()


def _collect(future: Future) -> Any:
    try:
        return future.result(timeout=10)
    except KilledWorker:
        return Failure("its worker died each time; if memory ran out, give a smaller --tile-size")
    except (TimeoutError, CancelledError):  # the worker left with the result, or the scheduler did
        return _LOST
    except Exception as error:  # the task could not be unpacked
        return Failure(f"{describe(error)}; check that the workers have this package and see the same files")
    finally:
        future.release()


class _Watch:
    """Looks after the workers, and ends a run that has stalled."""

    def __init__(self, workers: Workers, patience: float) -> None:
        self._workers, self._patience = workers, patience
        self._threads, self._looked = 0, 0.0
        self._progressed = self._noticed = time.monotonic()

    def progressed(self) -> None:
        self._progressed = time.monotonic()

    def threads(self) -> int:
        now = time.monotonic()
        if now - self._looked < _GLANCE:
            return self._threads
        try:
            self._threads, self._looked = self._workers.tend(), now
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
