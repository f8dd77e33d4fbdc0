"""Writing, checking and removing files safely. A link is treated as itself, and never followed."""

import json
import os
import shutil
import uuid
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, BinaryIO

_CHUNK = 2**20  # bytes
_PARTIAL = "partial"
_written: ContextVar[list[Path] | None] = ContextVar("written", default=None)


def remove(path: Path) -> None:
    """A file or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def nearest_existing(path: Path) -> Path:
    """`path`, or else the first of its parents that is there."""
    return next(place for place in (path, *path.parents) if os.path.lexists(place))


@contextmanager
def replacing(path: Path, *, contested: bool = False, aside: Path | None = None) -> Iterator[BinaryIO]:
    """A file that takes the name `path` once it is whole, and on the disk.

    `contested`: another process may write it too. `aside`: the folder in which it is written, and in which
    a kill would leave it; by default its own.
    """
    partial = (aside or path.parent) / f".{path.name}.{uuid.uuid4().hex if contested else _PARTIAL}"
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
        note_written(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_partial(path: Path) -> None:
    """Remove what a kill in `replacing(path)` has left."""
    path.with_name(f".{path.name}.{_PARTIAL}").unlink(missing_ok=True)


@contextmanager
def recording_writes() -> Iterator[list[Path]]:
    """Collects the files that this thread writes through `replacing`, or names to `note_written`."""
    paths: list[Path] = []
    token = _written.set(paths)
    try:
        yield paths
    finally:
        _written.reset(token)


def note_written(path: Path) -> None:
    """Add a file to this thread's `recording_writes`, if one is open."""
    if (paths := _written.get()) is not None:
        paths.append(path)


def write_checked(path: Path, content: dict[str, Any], *, contested: bool = False) -> None:
    """Write a CRC-32 on one line, and then `content` as JSON. See `replacing` for `contested`."""
    text = json.dumps(content).encode()
    with replacing(path, contested=contested) as file:
        file.write(b"%d\n%s" % (zlib.crc32(text), text))


def read_checked(path: Path) -> dict[str, Any]:
    """What `write_checked` wrote; empty if the file is missing or damaged."""
    try:
        crc, _, text = path.read_bytes().partition(b"\n")
    except FileNotFoundError:
        return {}
    return json.loads(text) if text and crc == b"%d" % zlib.crc32(text) else {}


def crc32(path: Path, start: int = 0, stop: int | None = None) -> int:
    """Of the file's bytes from `start` up to `stop`, or to its end."""
    value = 0
    with path.open("rb") as file:
        file.seek(start)
        while data := file.read(_CHUNK if stop is None else max(min(_CHUNK, stop - file.tell()), 0)):
            value = zlib.crc32(data, value)
    return value


def file_checksums(paths: Iterable[Path], folder: Path) -> dict[str, int]:
    """The CRC-32 of each file, by its path in `folder`, so that a resume can tell that it is still whole."""
    return {path.relative_to(folder).as_posix(): crc32(path) for path in paths}


def are_intact(checksums: Mapping[str, int], folder: Path) -> bool:
    """Whether all files still have their `file_checksums`."""
    return all((folder / name).is_file() and crc32(folder / name) == crc for name, crc in checksums.items())
