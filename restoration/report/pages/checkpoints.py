"""Checkpoints of a page's tasks: each task's value is kept on disk, so that a stopped page can resume."""

import base64
import dataclasses
import io
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from restoration.errors import RunError
from restoration.paths import are_intact, file_checksums, read_checked, recording_writes, write_checked
from restoration.tasks import MapTasks, finished

# Progress callback: gets the share of the page just finished, 0 to 1, and whether an earlier try did it.
Advance = Callable[[float, bool], None]

_FORMAT_VERSION = 2
_FIRST_SHARE = 0.9  # each round counts for this share of the progress left; the first is most of the work
_hints = cache(get_type_hints)


class Checkpoints:
    """A MapTasks that skips the tasks of an earlier try, which must have made the same calls.

    A task must write its files with `paths.replacing`, below the parent of `folder`. It is done again if
    one of them is damaged. Its function's annotation gives its value's type.
    """

    def __init__(self, folder: Path, map_tasks: MapTasks, advance: Advance | None) -> None:
        self._folder, self._map_tasks, self._advance = folder, map_tasks, advance or (lambda *_: None)
        self._round, self._left = 0, 1.0

    def __call__(self, function: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        self._round += 1
        share = self._left * _FIRST_SHARE / max(len(items), 1)
        self._left -= share * len(items)
        due = {self._folder / f"{self._round}-{number}.json": item for number, item in enumerate(items)}
        missing = {path: item for path, item in due.items() if not _is_intact(path)}
        if len(missing) < len(due):
            self._advance(share * (len(due) - len(missing)), True)
        tasks = self._map_tasks(partial(_keep, function), list(missing.items())) if missing else ()
        for path in finished(due, missing, tasks):
            if path in missing:
                self._advance(share, False)
            yield _load(path, _hints(function)["return"])


def _keep(function: Callable[[Any], Any], task: tuple[Path, Any]) -> None:
    path, item = task
    with recording_writes() as written:
        value = _plain(function(item))
    files = file_checksums(written, path.parents[1])
    write_checked(path, {"format_version": _FORMAT_VERSION, "value": value, "files": files}, contested=True)


def _read(path: Path) -> dict[str, Any] | None:
    """None if the checkpoint is missing, damaged or of another format."""
    checkpoint = read_checked(path)
    return checkpoint if checkpoint.get("format_version") == _FORMAT_VERSION else None


def _is_intact(path: Path) -> bool:
    checkpoint = _read(path)
    return checkpoint is not None and are_intact(checkpoint["files"], path.parents[1])


def _load(path: Path, kind: Any) -> Any:
    if (checkpoint := _read(path)) is None:
        raise RunError(f"{path} is missing or damaged; give the same command to redo it.")
    return _typed(checkpoint["value"], kind)


def _plain(value: Any) -> Any:
    """In JSON's types. A pickle would run whatever somebody had put in its place."""
    if isinstance(value, np.ndarray):
        np.save(buffer := io.BytesIO(), value, allow_pickle=False)
        return base64.b64encode(buffer.getvalue()).decode()
    if dataclasses.is_dataclass(value):
        return [_plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, dict | list | tuple):
        return [_plain(part) for part in (value.items() if isinstance(value, dict) else value)]
    return value.item() if isinstance(value, np.generic) else value


def _typed(plain: Any, kind: Any) -> Any:
    origin, parts = get_origin(kind), get_args(kind)
    if plain is None or kind in (bool, int, float, str):
        return plain
    if origin is UnionType:
        (kind,) = set(parts) - {NoneType}
        return _typed(plain, kind)
    if kind is np.ndarray:
        return np.load(io.BytesIO(base64.b64decode(plain)))
    if origin is dict:
        return {_typed(key, parts[0]): _typed(value, parts[1]) for key, value in plain}
    if origin is list or ... in parts:
        return origin(_typed(each, parts[0]) for each in plain)
    values = [_typed(*pair) for pair in zip(plain, parts or _hints(kind).values(), strict=True)]
    return tuple(values) if origin is tuple else kind(*values)
