"""Operations on paths that treat a link as itself, and never follow it."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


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
    partial = (aside or path.parent) / f".{path.name}.{uuid.uuid4().hex if contested else 'partial'}"
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
