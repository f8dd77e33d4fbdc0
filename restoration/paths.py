"""Operations on paths that treat a link as itself, and never follow it."""

import os
import shutil
from pathlib import Path


def remove(path: Path) -> None:
    """A file or a whole folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def nearest_existing(path: Path) -> Path:
    """`path`, or else the first of its parents that is there."""
    return next(place for place in (path, *path.parents) if os.path.lexists(place))
