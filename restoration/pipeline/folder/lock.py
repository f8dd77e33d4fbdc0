"""The lock that gives a folder to one run at a time."""

import errno
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import locket

from restoration.errors import InputError, InputWarning
from restoration.pipeline.folder.layout import STATE


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system holds the lock for this process, so a killed run leaves none behind."""
    try:
        (folder / STATE).mkdir(parents=True, exist_ok=True)
        lock = locket.lock_file(str((folder / STATE / "lock").resolve()), timeout=0.5)
        lock.acquire()
    except locket.LockError:
        raise InputError(f"Another run is writing {folder}; wait for it, or choose another folder.") from None
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP):
            raise InputError(
                f"{folder} cannot be written ({error.strerror}); choose another folder."
            ) from None
        warnings.warn(f"{folder} is on a disk without locks; start no second run in it.", InputWarning, 1)
        lock = None
    try:
        yield
    finally:
        if lock:
            lock.release()


def is_locked(folder: Path) -> bool | None:
    """Whether a run is writing the folder; None if this user or disk cannot tell."""
    try:
        with locket.lock_file(str((folder / STATE / "lock").resolve()), timeout=0):
            return False
    except locket.LockError:
        return True
    except OSError:
        return None
