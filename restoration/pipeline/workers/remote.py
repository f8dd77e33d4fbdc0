"""Workers on other machines: a cluster that is already running, or jobs of a batch system."""

import asyncio
import math
import shlex
import sys
import time
from typing import Any, ClassVar

from distributed import Client, Security, Status

from restoration.errors import InputError
from restoration.pipeline.workers.dispatch import QuietScheduler, Workers
from restoration.pipeline.workers.tasks import describe
from restoration.pipeline.workers.worker import ENVIRONMENT
from restoration.settings.cluster import ClusterSettings

_CONNECT, _ANSWER, _RETRY = 10, 60, 60  # seconds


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
                address, security=_security(settings), timeout=_CONNECT, set_as_default=False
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
    """One worker a job. Each leaves shortly before its walltime, and another job takes its place."""

    config: ClassVar[dict[str, Any]] = {
        "distributed.deploy.lost-worker-timeout": "1s",
        "distributed.scheduler.http.routes": [],
    }

    def __init__(self, settings: ClusterSettings) -> None:
        super().__init__()
        self.advice = f"look at the queue and at the jobs' logs in {settings.logs}"
        if not settings.interface:
            self.advice += " (jobs on other nodes need the cluster's interface setting)"
        self._system, self._count, self._asked = settings.system, 0, 0.0
        self._answers: list[str | None] = []  # to each submission: None, or why it was refused
        try:
            kind, options = job_options(settings)
            self._cluster = self._stack.enter_context(kind(job_cls=self._answering(kind.job_cls), **options))
            self.client = Client(self._cluster, set_as_default=False)
            self._stack.callback(self.client.close)
        except Exception as error:
            self.close()
            raise InputError(
                f"The cluster settings cannot be used ({describe(error)}); correct them."
            ) from error

    def scale(self, count: int) -> None:
        """Waits for the batch system's first answer, so that a wrong queue or account is known at once."""
        self._count = max(count, self._count)
        self._cluster.scale(jobs=self._count)
        deadline = time.monotonic() + _ANSWER
        while len(self._answers) < self._count and None not in self._answers and time.monotonic() < deadline:
            time.sleep(0.05)
        if self._answers and None not in self._answers:
            raise InputError(
                f"{self._system} refused the job ({self._answers[0]}); correct the cluster settings."
            )

    def tend(self) -> int:
        """Scaling to the same number again submits a job for each one that has ended."""
        if time.monotonic() - self._asked > 1:
            self._asked = time.monotonic()
            self._cluster.scale(jobs=self._count)
        return super().tend()

    def _answering(self, base: Any) -> type:
        """dask-jobqueue would only log a refusal, and never submit that job again."""
        owner = self

        class Job(base):
            async def start(self) -> None:
                try:
                    await super().start()
                    owner._answers.append(None)
                except (RuntimeError, ValueError, OSError) as error:
                    owner._answers.append(" ".join(str(error).rpartition("stderr:")[2].split()))
                    self.status = Status.failed
                    asyncio.get_running_loop().call_later(_RETRY, owner._cluster.workers.pop, self.name, None)

        return Job


def job_options(settings: ClusterSettings) -> tuple[Any, dict[str, Any]]:
    """The dask-jobqueue class of the batch system, and its arguments."""
    import dask_jobqueue

    seconds = settings.walltime_seconds
    margin = min(seconds // 4, 300)
    place = {"interface": settings.interface} if settings.interface else {"host": "127.0.0.1"}
    worker = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker += ["--lifetime", f"{seconds - margin}s", "--lifetime-stagger", f"{margin // 3}s"]
    worker += [] if settings.interface else ["--host", "127.0.0.1"]
    minutes = math.ceil(seconds / 60)
    options = {
        "cores": 1,
        "processes": 1,
        "nanny": False,
        "memory": settings.memory,
        "walltime": f"{minutes // 60:02}:{minutes % 60:02}"
        if settings.system == "lsf"
        else settings.walltime,
        "queue": settings.queue,
        "account" if settings.system in ("slurm", "pbs") else "project": settings.account,
        "job_name": "restoration-worker",
        "log_directory": settings.logs,
        "python": shlex.quote(sys.executable),
        "job_extra_directives": list(settings.directives) or None,
        "job_script_prologue": [
            *(f"export {name}={value}" for name, value in ENVIRONMENT.items()),
            "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",  # tasks leave nothing to spill
            *settings.prologue,
        ],
        "worker_extra_args": worker,
        "interface": settings.interface,
        "security": _security(settings),
        "scheduler_cls": QuietScheduler,
        "scheduler_options": {"dashboard": False, **place},
        "silence_logs": False,
    }
    return getattr(dask_jobqueue, f"{str(settings.system).upper()}Cluster"), options


def _security(settings: ClusterSettings) -> Security | None:
    if not (settings.tls_ca and settings.tls_cert and settings.tls_key):
        return None
    files = {"cert": str(settings.tls_cert.absolute()), "key": str(settings.tls_key.absolute())}
    roles = {
        f"tls_{role}_{kind}": files[kind] for role in ("client", "scheduler", "worker") for kind in files
    }
    return Security(require_encryption=True, tls_ca_file=str(settings.tls_ca.absolute()), **roles)
