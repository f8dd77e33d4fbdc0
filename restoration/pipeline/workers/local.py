"""Dask workers on this machine, on loopback."""

import logging
from typing import Any, ClassVar

from distributed import Client, SpecCluster

from restoration.errors import RunError
from restoration.pipeline.workers.child import Child
from restoration.pipeline.workers.dispatch import QuietScheduler, Workers
from restoration.pipeline.workers.worker import LOCAL_CONFIG

log = logging.getLogger("restoration")
_FAILED_STARTS = 3  # for each worker, before the run gives up


class LocalWorkers(Workers):
    advice = "check that this machine has free memory, or give --workers 0"
    config: ClassVar[dict[str, Any]] = {
        "distributed.scheduler.allowed-failures": 0,  # `dispatch` counts the attempts
        "distributed.scheduler.http.routes": [],
        "distributed.scheduler.worker-ttl": None,  # a laptop may sleep
        # Nothing here needs these, and they would keep the driver busy all through a run.
        "distributed.scheduler.active-memory-manager.start": False,
        "distributed.client.heartbeat": "1 minute",
        "distributed.client.scheduler-info-interval": "1 minute",
        **LOCAL_CONFIG,
    }

    def __init__(self, early: list[Child]) -> None:
        """`early` are processes that are already loading their libraries, and await an address."""
        super().__init__()
        self._children = early
        self._failed_starts = 0
        try:
            options = {"host": "127.0.0.1", "port": 0, "protocol": "tcp", "dashboard": False}
            scheduler = {"cls": QuietScheduler, "options": options}
            cluster = self._stack.enter_context(SpecCluster(scheduler=scheduler, workers={}))
            self._address, self._scheduler = cluster.scheduler_address, cluster.scheduler
            for child in early:
                child.join(self._address)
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
            self._failed_starts = 0
        for index, child in enumerate(self._children):
            if child.ended:
                self._children[index], last_line = self._spawn(), child.stop()
                self._failed_starts += 1
                if self._failed_starts > _FAILED_STARTS * len(self._children):
                    raise RunError(f"The workers do not start ({last_line}); {self.advice}.")
                log.info("A worker ended (%s) and is replaced.", last_line)
        return threads

    def _threads(self) -> int:
        """The scheduler runs in this process, so no message is needed."""
        return int(self._scheduler.total_nthreads)

    def close(self) -> None:
        while self._children:
            self._children.pop().stop()
        super().close()

    def _spawn(self) -> Child:
        child = Child()
        child.join(self._address)
        return child
