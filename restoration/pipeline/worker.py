"""A local worker process. It lives exactly as long as its driver."""

import asyncio
import gc
import logging
import os
import signal
import threading
from typing import Any

_CONFIG = {
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "1 minute",
    "distributed.comm.require-encryption": False,
}


def main(address: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the driver answers it
    threading.Thread(target=_follow_driver, daemon=True).start()
    gc.set_threshold(50_000)  # or it walks the libraries' objects many times while they load
    asyncio.run(_serve(address))


def _follow_driver() -> None:
    """The system closes the driver's end of this pipe however the driver ends, SIGKILL included."""
    os.read(0, 1)
    os._exit(0)


async def _serve(address: str) -> None:
    import dask
    from distributed import Worker

    # Imported now, while the driver surveys, rather than in the first task.
    from restoration import scans  # noqa: F401
    from restoration.pipeline import filling, marking  # noqa: F401

    class QuietWorker(Worker):
        def start_http_server(self, *args: Any, **kwargs: Any) -> None:
            """No HTTP port."""

    dask.config.set(_CONFIG)
    logging.getLogger("distributed").setLevel(logging.ERROR)
    # Tasks leave nothing to spill, so a memory limit could only pause the worker for good.
    async with QuietWorker(address, host="127.0.0.1", nthreads=1, memory_limit=0, death_timeout=60) as worker:
        await worker.finished()
