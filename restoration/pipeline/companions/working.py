"""The working folder of a job on two images that is not a run."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from restoration.errors import InputError
from restoration.paths import remove
from restoration.pipeline.disk import amount, free_space
from restoration.pipeline.folder.layout import STATE
from restoration.pipeline.folder.lock import locked
from restoration.scans import Scan
from restoration.windows import Window


@contextmanager
def working_folder(folder: Path, key: str, *, keep: bool = False) -> Iterator[Path]:
    """The locked folder of one job. It stays after a stop, and after success if it is to be kept."""
    is_over = False
    try:
        with locked(folder):
            for entry in folder.iterdir():
                if entry.name not in (key, STATE):
                    remove(entry)
            try:
                yield folder / key
            except InputError:
                is_over = True
                raise
            is_over = not keep
    finally:
        if is_over:
            remove(folder)


def check_room(out: Path, result_bytes: float, *images: Scan) -> None:
    """Raise InputError unless the disk holds the result, and the images' working copies and halvings."""
    needed = result_bytes + sum(Window.whole(each.shape).area + each.staging_bytes for each in images)
    if needed > (free := free_space(out.absolute().parent)):
        raise InputError(
            f"{out} needs about {amount(needed)} of disk, and {amount(free)} is free; "
            "free some, choose another disk, or add --no-check-disk to try all the same."
        )
