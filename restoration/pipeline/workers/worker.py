"""A local worker process. It lives exactly as long as its driver."""

import asyncio
import ctypes
import gc
import logging
import os
import queue
import signal
import sys
import threading
from typing import Any

_KEPT_FREE = 2**30  # bytes
_M_TRIM_THRESHOLD, _M_MMAP_MAX = -1, -4  # of mallopt(3)
# For workers of every kind. glibc would hand each large array back to the system, and fetching its pages
# again for the next takes a tenth of a tile's time.
ENVIRONMENT = {
    **dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"), "1"
    ),
    "MALLOC_MMAP_MAX_": "0",  # not its threshold: glibc before 2.35 ignores one above 32 MB
    "MALLOC_TRIM_THRESHOLD_": str(_KEPT_FREE),
    "MALLOC_ARENA_MAX": "1",
}
LOCAL_CONFIG = {
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "1 minute",
    "distributed.comm.require-encryption": False,
}


def allocate_as_a_worker() -> None:
    """Give a process that is already running the allocator's settings of `ENVIRONMENT`, if it has glibc."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_MAX, 0)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_FREE)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the driver answers it
    addresses: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_follow_driver, args=(_take_stdin(), addresses), daemon=True).start()
    gc.set_threshold(50_000)  # or it walks the libraries' objects many times while they load
    _load_libraries()
    # On Windows the default is the proactor loop, which distributed avoids.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(_serve(addresses.get()))


def _take_stdin() -> int:
    """The driver's pipe under another number, with nothing left on standard input.

    On Windows NumPy and SciPy look at standard input as they load, and hang while a thread waits on it
    (numpy/numpy#24290).
    """
    pipe, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    return pipe


def _follow_driver(pipe: int, addresses: queue.SimpleQueue[str]) -> None:
    """The system closes the driver's end of this pipe however the driver ends, SIGKILL included."""
    while line := os.read(pipe, 4096):
        addresses.put(line.decode().strip())
    os._exit(0)


def _load_libraries() -> None:
    """Now, while the driver is still starting, rather than in the first task."""
    import distributed  # noqa: F401

    from restoration import jit, report  # noqa: F401
    from restoration.pipeline.tiles import filling, marking  # noqa: F401

    jit.warm_up()


async def _serve(address: str) -> None:
    import dask
    from distributed import Worker

    class QuietWorker(Worker):
        def start_http_server(self, *args: Any, **kwargs: Any) -> None:
            """No HTTP port."""

        async def heartbeat(self) -> None:
            """The driver watches the process itself, and a worker ends with its driver."""

    dask.config.set(LOCAL_CONFIG)
    logging.getLogger("distributed").setLevel(logging.ERROR)
    # Tasks leave nothing to spill, so a memory limit could only pause the worker for good.
    async with QuietWorker(address, host="127.0.0.1", nthreads=1, memory_limit=0, death_timeout=60) as worker:
        await worker.finished()
