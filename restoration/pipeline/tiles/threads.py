"""One thread a task: workers do not fight over cores, and sums are taken in the same order everywhere."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import cv2
from threadpoolctl import threadpool_limits

_guard = threading.Lock()
_restore = ExitStack()
_users = 0


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS, OpenMP and OpenCV. The limits are the process's, so the last thread out lifts them."""
    global _users
    with _guard:
        if not _users:
            _restore.enter_context(threadpool_limits(1))
            _restore.callback(cv2.setNumThreads, cv2.getNumThreads())
            cv2.setNumThreads(1)
        _users += 1
    try:
        yield
    finally:
        with _guard:
            _users -= 1
            if not _users:
                _restore.close()
