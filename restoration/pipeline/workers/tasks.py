"""A task's outcome is a value or a Failure, so that one bad tile does not stop the others."""

import errno
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from restoration.errors import InputError, RunError
from restoration.version import __version__

ATTEMPTS = 3


@dataclass(frozen=True)
class Failure:
    """An exception of a task, as plain data that can be sent back to the driver."""

    reason: str
    trace: str = ""
    disk_full: bool = False
    bad_input: bool = False
    explained: bool = False  # the reason is a message of this package, which includes a remedy

    @property
    def final(self) -> bool:
        """Whether trying again at once is pointless."""
        return self.disk_full or self.explained


def attempt(function: Callable[[Any], Any], item: Any, version: str = __version__) -> Any:
    """`function(item)`, or its Failure. `version` is the driver's, which the worker's must equal."""
    if version != __version__:
        return Failure(f"the worker has painting-restoration {__version__}, and the driver {version}")
    try:
        return function(item)
    except Exception as error:
        bad_input, explained = isinstance(error, InputError), isinstance(error, InputError | RunError)
        return Failure(describe(error), traceback.format_exc(), is_disk_full(error), bad_input, explained)


def describe(error: BaseException) -> str:
    """An error as one line without a full stop, to be quoted in a message."""
    text = " ".join(str(error).split()).rstrip(".")
    if isinstance(error, InputError | RunError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def is_disk_full(error: BaseException | None) -> bool:
    """Libraries wrap the system's error in their own, and NumPy reports only a short write."""
    while error is not None:
        if isinstance(error, OSError) and (
            error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or " requested and " in str(error)
        ):
            return True
        error = error.__cause__ or error.__context__
    return False
