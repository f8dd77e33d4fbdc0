"""The one way to compile a kernel: without the GIL, and cached wherever a cache can be written."""

import getpass
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering lets loops vectorise; NaN and infinity keep their meaning.
_FAST = {"reassoc", "contract", "nsz", "arcp", "afn"}
_kernels: list[Any] = []


def kernel(function: Function) -> Function:
    """Compile `function` with numba. Holding the GIL would get a Dask worker killed."""
    return _compiled(function)


def inner_kernel(function: Function) -> Function:
    """A `kernel` that makes no arrays, and so need not count references, which can double a loop's time."""
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "fastmath": _FAST, "error_model": "numpy"}
    options["no_cfunc_wrapper"] = True  # no kernel is passed as a value, and each wrapper takes compiling
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder is writable
        folder = _private_temporary_folder()
        numba.config.CACHE_DIR = str(folder or "")  # type: ignore[attr-defined]
        compiled = numba.njit(cache=folder is not None, **options)(function)
    _kernels.append(compiled)
    return cast(Function, compiled)


def is_cached(package: str) -> bool:
    """Whether any kernel of an imported package, given by its full name, is compiled or in the cache."""
    return any(_is_cached(each) for each in _kernels if each.__module__.startswith(f"{package}."))


def _is_cached(compiled: Any) -> bool:
    """numba has no call for this. It names an index after its function, and drops it with the source."""
    if numba.config.DISABLE_JIT or compiled.signatures:  # type: ignore[attr-defined]
        return True
    source, folder = Path(inspect.getfile(compiled.py_func)), compiled.stats.cache_path
    indices = Path(folder).glob(f"{source.stem}.{compiled.__name__}-*.nbi") if folder else ()
    return any(index.stat().st_mtime >= source.stat().st_mtime for index in indices)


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
