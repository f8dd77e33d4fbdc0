"""Charges this process's CPU time and memory to the stage at hand."""

import logging
import threading
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import psutil

from restoration.errors import InputWarning

IDLE = "start"  # the stage outside all others


class Meter:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)  # the clock would follow the machine's other work
        self.memory: dict[str, int] = defaultdict(int)  # peak resident bytes
        self._stage, self._since = IDLE, time.process_time()

    def begin(self, stage: str) -> None:
        now = time.process_time()
        self.seconds[self._stage] += now - self._since
        self._stage, self._since = stage, now

    @contextmanager
    def running(self) -> Iterator[None]:
        """Meanwhile the log and warnings are hidden, since the user would take them to be about the scan."""
        done, process, log = threading.Event(), psutil.Process(), logging.getLogger("restoration")

        def sample() -> None:
            while not done.wait(0.02):
                self.memory[self._stage] = max(self.memory[self._stage], process.memory_info().rss)

        sampler = threading.Thread(target=sample, daemon=True)
        sampler.start()
        before, log.disabled = log.disabled, True
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                yield
            self.begin(IDLE)
        finally:
            log.disabled = before
            done.set()
            sampler.join()
