"""Workers on other machines: a cluster that is already running, or jobs of a batch system."""

import asyncio
import logging
import os
import shlex
import tempfile
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from distributed import Client, Status

from restoration.errors import InputError, RunError
from restoration.pipeline.workers.dispatch import Workers
from restoration.pipeline.workers.job_scripts import LOOPBACK, job_options, tls_security
from restoration.pipeline.workers.job_status import live_jobs, log_excerpt
from restoration.pipeline.workers.tasks import describe
from restoration.settings.cluster import ClusterSettings

log = logging.getLogger("restoration")
# In seconds: the waits for a running scheduler and for the batch system's answer, and before a new try.
_CONNECT, _ANSWER, _RETRY = 10, 60, 60
_CHECK_INTERVAL = 1  # seconds between checks of the jobs
_FIRST_QUERY, _LONGEST_QUERY_INTERVAL = 4, 60  # seconds; the interval between queries of the queue doubles
_FAILED_STARTS = 3


class _BorrowedWorkers(Workers):
    """Somebody else's cluster: it is used, and left running."""

    advice = "check that the scheduler has workers"
    lookahead = 2  # a cluster that adapts grows only while tasks wait


class LentClient(_BorrowedWorkers):
    """Through the caller's client, which stays open, and whose logs are the caller's business."""

    silenced = ()

    def __init__(self, client: Client) -> None:
        super().__init__()
        self.client = client


class RunningCluster(_BorrowedWorkers):
    """Through a client of our own, to its address."""

    def __init__(self, address: str, settings: ClusterSettings) -> None:
        super().__init__()
        try:
            self.client = Client(
                address, security=tls_security(settings), timeout=_CONNECT, set_as_default=False
            )
        except Exception as error:
            self.close()
            cause = "" if isinstance(error, OSError) and "imed out" in str(error) else f" ({describe(error)})"
            raise InputError(
                f"No Dask scheduler answers at {address}{cause}; check that it runs, "
                "and its address, such as tcp://HOST:8786."
            ) from error
        self._stack.callback(self.client.close)


class BatchJobs(Workers):
    """One worker a job. Each leaves shortly before its walltime, and another job takes its place.

    A job that ends before its worker connects is a failed start. It is replaced too, but several in a row
    end the run.
    """

    config: ClassVar[dict[str, Any]] = {
        "distributed.deploy.lost-worker-timeout": "1s",
        "distributed.scheduler.http.routes": [],
    }

    def __init__(self, settings: ClusterSettings) -> None:
        super().__init__()
        self._settings, self._count, self._scaled_at = settings, 0, 0.0
        self._answers: list[str | None] = []  # to each submission: None, or why it was refused
        self._failed_starts: list[str] = []  # job ids, since a worker last connected
        self._any_connected = False
        try:
            kind, options = job_options(settings)
            self._directives = options["job_extra_directives"]
            self._logs = Path(settings.logs).absolute()
            self._logs.mkdir(parents=True, exist_ok=True)
            exits = tempfile.TemporaryDirectory(prefix=".exits-", dir=self._logs, ignore_cleanup_errors=True)
            self._exits = Path(self._stack.enter_context(exits))  # each job leaves a file there as it ends
            self._cluster = self._stack.enter_context(kind(job_cls=self._job_class(kind.job_cls), **options))
            self.client = Client(self._cluster, set_as_default=False)
            self._stack.callback(self.client.close)
        except Exception as error:
            self.close()
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"The cluster settings cannot be used ({describe(error)}); correct them."
            ) from error
        monitor = asyncio.run_coroutine_threadsafe(self._monitor(), self._cluster.loop.asyncio_loop)
        self._stack.callback(monitor.cancel)
        self.advice = f"look at the queue and at the jobs' logs in {settings.logs}"
        if options["scheduler_options"].get("host") == LOOPBACK:
            self.advice += " (jobs on other nodes need the cluster's interface setting)"

    def scale(self, count: int) -> None:
        """Waits for the batch system's first answer, so that a wrong queue or account is known at once."""
        self._count = max(count, self._count)
        self._cluster.scale(jobs=self._count)
        deadline = time.monotonic() + _ANSWER
        while len(self._answers) < self._count and None not in self._answers and time.monotonic() < deadline:
            time.sleep(0.05)
        if self._answers and None not in self._answers:
            system, reason, remedy = self._settings.system, self._answers[0], "correct the cluster settings"
            if system == "slurm" and "--mem-per-cpu" in str(reason):
                remedy += ", such as by --cluster-directives=--mem-per-cpu=3G, which replaces --mem"
            raise InputError(f"{system} refused the job ({reason}); {remedy}.")

    def tend(self) -> int:
        threads = super().tend()
        # Once a worker has connected the settings are right, and a broken node deserves more patience.
        allowed = (
            _FAILED_STARTS * self._count if self._any_connected else min(self._count + 1, _FAILED_STARTS)
        )
        if not threads and len(failed := list(self._failed_starts)) >= allowed:
            raise RunError(
                f"{len(failed)} jobs in a row ended before their workers connected ({self._cause(failed)}); "
                f"{self.advice}, and give the same command again."
            )
        if time.monotonic() - self._scaled_at > _CHECK_INTERVAL:
            self._scaled_at = time.monotonic()
            self._cluster.scale(jobs=self._count)  # this submits a job for each one that has ended
        return threads

    def _cause(self, job_ids: list[str]) -> str:
        excerpts = (log_excerpt(Path(self._settings.logs), job_id) for job_id in reversed(job_ids))
        silence = f"job {job_ids[-1]} left no log: it was cancelled, or its node cannot write to {self._logs}"
        return next(filter(None, excerpts), silence)

    async def _monitor(self) -> None:
        """On the cluster's event loop: find the failed starts.

        A job's exit file shows one at once. The queue also shows those that were killed or never ran.
        """
        interval, query_at = _FIRST_QUERY, time.monotonic() + _FIRST_QUERY
        while True:
            ended = set()
            if waiting := self._waiting_jobs():
                with suppress(OSError):
                    exited = await asyncio.to_thread(os.listdir, self._exits)
                    ended = {job.job_id for job in waiting if job.exit_file in exited}
                if time.monotonic() > query_at:
                    ids, system = [job.job_id for job in waiting], str(self._settings.system)
                    live = await asyncio.to_thread(live_jobs, system, ids, self._directives)
                    ended |= set() if live is None else set(ids) - live
                    interval = _FIRST_QUERY if ended else min(2 * interval, _LONGEST_QUERY_INTERVAL)
                    query_at = time.monotonic() + interval
            await asyncio.sleep(_CHECK_INTERVAL)  # which also lets the logs of those jobs arrive
            for job in self._waiting_jobs():
                if job.job_id in ended:
                    await self._replace(job)

    def _waiting_jobs(self) -> list[Any]:
        """The submitted jobs whose workers have yet to connect."""
        names = {worker.name for worker in self._cluster.scheduler.workers.values()}
        jobs = [job for job in self._cluster.workers.values() if job.is_waiting]
        for job in jobs:
            if job.name in names:
                job.is_waiting, self._any_connected, self._failed_starts = False, True, []
        return [job for job in jobs if job.is_waiting]

    async def _replace(self, job: Any) -> None:
        job.is_waiting = False
        if not self._failed_starts:
            log.warning("A job ended before its worker connected (%s).", self._cause([job.job_id]))
        self._failed_starts.append(job.job_id)
        self._resubmit(job, after=_RETRY if self._any_connected else 0)
        with suppress(OSError):
            await job.close()  # SGE keeps a job that could not start in its queue

    def _resubmit(self, job: Any, *, after: float) -> None:
        """Have the cluster forget a job after so many seconds, so that `tend` submits another."""

        def forget() -> None:
            if self._cluster.workers.get(job.name) is job:
                del self._cluster.workers[job.name]

        asyncio.get_running_loop().call_later(after, forget)

    def _job_class(self, base: Any) -> type:
        """dask-jobqueue's own class would only log a refusal, and never submit that job again."""
        owner = self

        class Job(base):
            def __init__(self, *args: Any, job_script_prologue: list[str], **kwargs: Any) -> None:
                self.is_waiting, self.exit_file = False, uuid.uuid4().hex
                on_exit = f"touch {shlex.quote(str(owner._exits / self.exit_file))} 2>/dev/null"
                prologue = [f"trap {shlex.quote(on_exit)} EXIT", *job_script_prologue]
                super().__init__(*args, job_script_prologue=prologue, **kwargs)

            async def start(self) -> None:
                try:
                    await super().start()
                    self.is_waiting = True
                    owner._answers.append(None)
                except (RuntimeError, ValueError, OSError) as error:
                    owner._answers.append(" ".join(str(error).rpartition("stderr:")[2].split()))
                    self.status = Status.failed
                    owner._resubmit(self, after=_RETRY)

        return Job
