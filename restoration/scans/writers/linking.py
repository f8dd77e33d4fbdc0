"""Gives a finished file a second name, in a draft that is to replace the folder which holds it."""

import os
import shutil
from pathlib import Path

from restoration.paths import note_written, replacing


def link_or_copy(source: Path, target: Path, aside: Path | None = None) -> None:
    """Neither file may be written in place afterwards. See `replacing` for `aside`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)  # an earlier try's may be damaged
    try:
        os.link(source, target)
        note_written(target)
    except OSError:  # a file system without hard links, or a second worker on the same task
        with source.open("rb") as original, replacing(target, contested=True, aside=aside) as copy:
            shutil.copyfileobj(original, copy)
