"""Dask workers on this machine, on loopback.

They are plain child processes. Those of `multiprocessing`, which Dask's LocalCluster uses, would run a user's
script again unless it has a `__main__` guard, and would each need a nanny.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from typing import IO, Any, ClassVar

from distributed import Client, SpecCluster

from restoration.errors import RunError
from restoration.pipeline.dispatch import QuietScheduler, Workers

log = logging.getLogger("restoration")
_BOOT = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from restoration.pipeline.worker import main; main(*sys.argv[2:])"
)
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1"
)
_FALSE_STARTS = 3  # for each worker, before the run gives up


@dataclass(frozen=True)
class _Child:
    process: subprocess.Popen[bytes]
    output: IO[bytes]

    def stop(self) -> str:
        """End the process, and return its last words. All that it has finished is on disk."""
        self.process.kill()
        self.process.communicate()
        with self.output:
            self.output.seek(0)
            lines = self.output.read().decode(errors="replace").strip().splitlines()
        return lines[-1].rstrip(".") if lines else f"exit status {self.process.returncode}"


class LocalWorkers(Workers):
    advice = "check that this machine has free memory, or give --workers 0"
    config: ClassVar[dict[str, Any]] = {
        "distributed.scheduler.allowed-failures": 0,  # `dispatch` counts the attempts
        "distributed.scheduler.http.routes": [],
        "distributed.scheduler.worker-ttl": None,  # a laptop may sleep
        "distributed.worker.profile.enabled": False,
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "1 minute",
        "distributed.comm.require-encryption": False,
    }

    def __init__(self) -> None:
        super().__init__()
        self._children: list[_Child] = []
        self._false_starts = 0
        try:
            options = {"host": "127.0.0.1", "port": 0, "protocol": "tcp", "dashboard": False}
            scheduler = {"cls": QuietScheduler, "options": options}
            cluster = self._stack.enter_context(SpecCluster(scheduler=scheduler, workers={}))
            self._address = cluster.scheduler_address
            self.client = Client(cluster, set_as_default=False)
            self._stack.callback(self.client.close)
        except BaseException:
            self.close()
            raise

    def scale(self, count: int) -> None:
        while len(self._children) < count:
            self._children.append(self._spawn())

    def tend(self) -> int:
        threads = super().tend()
        if threads:
            self._false_starts = 0
        for index, child in enumerate(self._children):
            if child.process.poll() is not None:
                self._children[index], words = self._spawn(), child.stop()
                self._false_starts += 1
                if self._false_starts > _FALSE_STARTS * len(self._children):
                    raise RunError(f"The workers do not start ({words}); {self.advice}.")
                log.info("A worker ended (%s) and is replaced.", words)
        return threads

    def close(self) -> None:
        while self._children:
            self._children.pop().stop()
        super().close()

    def _spawn(self) -> _Child:
        output = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the child
        command = [sys.executable, "-P", "-c", _BOOT, json.dumps([str(p) for p in sys.path]), self._address]
        environment = dict(os.environ) | _ONE_THREAD
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=output, stderr=output, env=environment
        )
        return _Child(process, output)
