"""The names in a run folder, and the lock that gives it to one run at a time."""

import errno
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import locket

from restoration.errors import InputError, InputWarning
from restoration.paths import nearest_existing

RECORD = "run.json"
MASK = "mask.tif"
PLANES = {"cracks.tif": "kinds", "confidence.tif": "confidence", "clusters.tif": "clusters"}
RESULTS = {"tiff": "restored.tif", "zarr": "restored.ome.zarr"}
OUTPUTS = (*RESULTS.values(), MASK, *PLANES)
STATE = ".restoration"  # small, and stays: the ledger, the lock, progress and the survey
PROGRESS = "progress.json"  # in STATE
WORK = "restoration-work"  # large, and goes after success


def check_folder(folder: Path, inputs: dict[str, Path]) -> None:
    """That `folder` can be written, and that doing so touches none of the `inputs`."""
    existing = nearest_existing(folder)
    if not existing.is_dir():
        raise InputError(
            f"{existing} is not a folder, so the output cannot go there; choose another with -o."
        )
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"The folder {existing} cannot be written; choose another with -o.")
    real = folder.resolve()
    for what, path in inputs.items():
        if real.is_relative_to(path.resolve()):
            raise InputError(
                f"The output folder {folder} lies inside the {what} {path}; choose another with -o."
            )
        for name in (*OUTPUTS, STATE, WORK, "report", "review"):
            if path.resolve().is_relative_to(real / name) and (what, name) != ("mask", MASK):
                raise InputError(
                    f"The {what} {path} lies where this run writes its own {name}; "
                    "move it, or choose another folder with -o."
                )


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


def stamp(path: Path) -> list[int]:
    """Bytes, and the time of the last change, of a file or of all files in a folder."""
    size = latest = 0
    files = (Path(parent, name) for parent, _, names in os.walk(path) for name in names)
    for file in files if path.is_dir() else [path]:
        try:
            status = file.stat()
        except FileNotFoundError:
            continue
        size, latest = size + status.st_size, max(latest, status.st_mtime_ns)
    return [size, latest]
