"""Where tasks run: in this process, on local workers, on a running cluster or in batch jobs."""

import errno
import importlib.util
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, closing
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, TypeVar

from restoration.errors import InputError, RunError
from restoration.pipeline.workers.child import Child
from restoration.pipeline.workers.memory import check_memory, default_workers
from restoration.pipeline.workers.tasks import ATTEMPTS, Failure, attempt
from restoration.settings.cluster import PLAIN_WORD
from restoration.settings.run import Settings

if TYPE_CHECKING:
    from distributed import Client

    from restoration.pipeline.workers.dispatch import Workers

Item = TypeVar("Item")
_SUBMIT = {"slurm": "sbatch", "pbs": "qsub", "sge": "qsub", "lsf": "bsub"}
_WORTH_WORKERS = 12  # seconds of tasks. Starting two workers costs about 8 s of CPU time.


class Pool:
    """Serves one job after another. Dask is neither imported nor started until a job needs it."""

    def __init__(self, settings: Settings, client: "Client | None" = None) -> None:
        check_cluster(settings, client)
        self._settings, self._client = settings, client
        self._workers: Workers | None = None
        self._serial = True
        self._deferred, self._spent = 0, 0.0  # the tiles of a job that has no workers yet, and its seconds
        self.remote = bool(client or settings.compute.scheduler or settings.cluster.system)
        if not self.remote:
            check_memory(settings.compute.workers or 0)
        self.size = 1  # how many cores the present job may keep busy

    def prepare(self, tiles: int, *, may_be_short: bool = False) -> None:
        """Start what a job of so many tiles needs, without waiting for the workers.

        A job that `may_be_short` begins in this process, and gets local workers once it proves not to be.
        """
        compute, remote = self._settings.compute, self.remote
        self._serial = not remote and (compute.workers == 0 or tiles <= 1)
        self._deferred, self._spent = 0, 0.0
        if may_be_short and not (self._serial or remote or self._workers):
            self._deferred, self._serial = tiles, True
        if self._serial:
            self.size = 1
            return
        if self._workers is None:
            self._workers = _start(self._settings, self._client, tiles)
        self.size = min(compute.workers or (2 if remote else default_workers(compute.tile_size)), tiles)
        self._workers.scale(self.size)

    def check_room(self, tiles: int, tile_area: int) -> None:
        """Raise InputError unless the local workers fit in memory, each with a tile of `tile_area` pixels."""
        if not self.remote:
            check_memory(min(self._settings.compute.workers or 0, tiles), tile_area)

    def run(
        self, function: Callable[[Item], Any], items: Iterable[Item], *, brief: bool = False
    ) -> Iterator[tuple[Item, Any]]:
        """Run `function` on each item, and yield (item, value or Failure) in the order of finishing.

        The function and the items must be picklable. A task that fails is tried ATTEMPTS times. For `brief`
        tasks each worker's next one is queued in advance, which hides the scheduler's latency.
        """
        waiting = iter(items)
        while self._serial or self._workers is None:
            if not (taken := list(islice(waiting, 1))):
                return
            if self._deferred and self._spent > _WORTH_WORKERS:
                waiting = chain(taken, waiting)
                self.prepare(self._deferred)
                continue
            began, value = time.monotonic(), _run_here(function, taken[0])
            self._spent += time.monotonic() - began
            yield taken[0], value
        from restoration.pipeline.workers.dispatch import dispatch

        patience = self._settings.compute.patience
        yield from dispatch(self._workers, function, waiting, patience=patience, brief=brief)

    def map(self, function: Callable[[Item], Any], items: Iterable[Item]) -> Iterator[Any]:
        """As the built-in `map`: the values in the items' order. The first Failure is raised."""
        early, due = {}, 0
        for (index, _), value in self.run(partial(_of_second, function), enumerate(items), brief=True):
            early[index] = _unless_failed(value)
            while due in early:
                yield early.pop(due)
                due += 1

    def map_now(self, function: Callable[[Item], Any], items: Iterable[Item]) -> Iterator[Any]:
        """As `map`, but in this process while a cluster has no worker: its jobs may be queued for hours."""
        if self.remote and self._workers and not self._workers.has_workers():
            return (_unless_failed(_run_here(function, item)) for item in items)
        return self.map(function, items)

    def close(self) -> None:
        workers, self._workers = self._workers, None
        if workers is not None:
            workers.close()


def open_pool(settings: Settings, client: "Client | None" = None) -> AbstractContextManager[Pool]:
    """A pool as the compute and cluster settings ask, or on the caller's Dask `client`, which stays open."""
    return closing(Pool(settings, client))


def as_error(failure: Failure) -> Exception:
    """The exception that the driver raises for a task's failure."""
    if failure.disk_full:
        return OSError(errno.ENOSPC, failure.reason)
    text = failure.reason
    if not failure.explained:
        text = f"A task kept failing ({text}); the same command goes on from those that are finished"
    error = (InputError if failure.bad_input else RunError)(f"{text}.")
    error.add_note(failure.trace)
    return error


def _unless_failed(value: Any) -> Any:
    if isinstance(value, Failure):
        raise as_error(value)
    return value


def check_cluster(settings: Settings, client: "Client | None" = None) -> None:
    """Raise InputError if the workers that the settings or the `client` name cannot be used. Starts none."""
    if client is not None:
        _check_client(settings, client)
    compute, cluster = settings.compute, settings.cluster
    for path in (cluster.tls_ca, cluster.tls_cert, cluster.tls_key):
        if path and not path.is_file():
            raise InputError(f"The TLS file {path} does not exist; check the path.")
        if path and cluster.system and not PLAIN_WORD.fullmatch(str(path.absolute())):
            raise InputError(f"The path {path} cannot stand in a job script; move the file to a plainer one.")
    if cluster.tls_ca and compute.scheduler and not compute.scheduler.startswith("tls://"):
        raise InputError(
            f"TLS files are given, but {compute.scheduler} is not a TLS address; use tls://HOST:PORT."
        )
    if not cluster.system or compute.scheduler:
        return
    if compute.workers == 0:
        raise InputError(
            f"Workers on {cluster.system} were asked for, but their number is 0; give 1 or more."
        )
    if not importlib.util.find_spec("dask_jobqueue"):
        raise InputError(f"Workers on {cluster.system} need dask-jobqueue; install it with pip.")
    if not shutil.which(_SUBMIT[cluster.system]):
        raise InputError(
            f"The command {_SUBMIT[cluster.system]} was not found; run this where {cluster.system} jobs "
            "can be submitted, or leave out the cluster settings."
        )


def _check_client(settings: Settings, client: "Client") -> None:
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(
            f"client is a {type(client).__name__}; give a distributed.Client, or an address as scheduler."
        )
    if client.asynchronous or client.status != "running":
        state = "asynchronous" if client.asynchronous else client.status
        raise InputError(f"The client is {state}; give one that is running, and not asynchronous.")
    if settings.compute.scheduler or settings.cluster.system or settings.compute.workers == 0:
        raise InputError(
            "A client is given, but so is scheduler, cluster_system or workers=0; leave one of them out."
        )


def _start(settings: Settings, client: "Client | None", tiles: int) -> "Workers":
    if client is not None:
        from restoration.pipeline.workers.remote import LentClient

        return LentClient(client)
    if settings.compute.scheduler:
        from restoration.pipeline.workers.remote import RunningCluster

        return RunningCluster(settings.compute.scheduler, settings.cluster)
    if settings.cluster.system:
        from restoration.pipeline.workers.remote import BatchJobs

        return BatchJobs(settings.cluster)
    # Started now, so that they load while Dask is imported. The default number needs Dask, so one is started.
    early = [Child() for _ in range(min(settings.compute.workers or 1, tiles))]
    from restoration.pipeline.workers.local import LocalWorkers

    return LocalWorkers(early)


def _of_second(function: Callable[[Any], Any], pair: tuple[int, Any]) -> Any:
    return function(pair[1])


def _run_here(function: Callable[[Any], Any], item: Any) -> Any:
    for _ in range(ATTEMPTS):
        value = attempt(function, item)
        if not isinstance(value, Failure) or value.final:
            break
    return value
