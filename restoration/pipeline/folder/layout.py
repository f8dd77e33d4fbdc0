"""The names in a run folder, and where a run folder may lie."""

import os
from pathlib import Path

from restoration.errors import InputError
from restoration.paths import nearest_existing
from restoration.stages import LAYERS, MASK_FILE

RECORD = "run.json"
CORRECTIONS = "corrections.geojson"  # the conservator's; no run writes or removes it
STATE = ".restoration"  # stays: the ledger, the lock, progress, the survey and the cache
PROGRESS = "progress.json"  # in STATE
LEDGER = "ledger.json"  # in STATE
SURVEY = "survey"  # in STATE, as .json and .npz
ALIGNMENTS = "alignments"  # in STATE, a file for each companion
# What a later correction need not compute again. Any of it may be deleted.
CACHE = f"{STATE}/cache"
MAP_CACHE, SEAM_CACHE, REPORT_CACHE = f"{CACHE}/map", f"{CACHE}/seams", f"{CACHE}/report"
EARLIER_PAGE = "earlier-page"  # in WORK: the tiles of a report that corrections have outdated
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
        for name in (*LAYERS, STATE, WORK, "report", "review"):
            if path.resolve().is_relative_to(real / name) and (what, name) != ("mask", MASK_FILE):
                raise InputError(
                    f"The {what} {path} lies where this run writes its own {name}; "
                    "move it, or choose another folder with -o."
                )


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


def relative(path: Path, folder: Path) -> str:
    """So that a folder can move together with its inputs, and names none of the lab's machine."""
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.absolute().as_posix()


def located(path: str, folder: Path) -> Path:
    """The inverse of `relative`."""
    return Path(os.path.normpath(folder.resolve() / path))
