"""The one way to compile a kernel: without the GIL, and cached wherever a cache can be written."""

import getpass
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets loops vectorise; NaN and infinity keep their meaning.
_FAST = {"reassoc", "contract", "nsz", "arcp", "afn"}


def kernel(function: Function) -> Function:
    """Compile `function` with numba. Holding the GIL would get a Dask worker killed."""
    options: dict[str, Any] = {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        folder = _private_temporary_folder()
        numba.config.CACHE_DIR = str(folder or "")  # type: ignore[attr-defined]
        return cast(Function, numba.njit(cache=folder is not None, **options)(function))


def warm_up() -> None:
    """The first kernel of a process takes half a second to load, whichever it is."""
    kernel(_nothing)()


def _nothing() -> None:
    pass


def _private_temporary_folder() -> Path | None:
    """A cache holds code that gets run, so a folder that another user can write to will not do."""
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"restoration-kernels-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    foreign = isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o022)
    return None if foreign or not os.access(folder, os.W_OK) else folder
