"""The folder's own account of which job it holds and which files this program wrote."""

import threading
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cachetools import LRUCache, cached

from restoration import scans
from restoration.errors import InputError
from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.identity import Facts
from restoration.pipeline.folder.layout import LEDGER, OUTPUTS, RECORD, RESULTS, STATE, stamp
from restoration.pipeline.folder.migration import migrated
from restoration.tasks import MapTasks
from restoration.version import DETECTOR_VERSION

FORMAT_VERSION = 2


@dataclass
class Ledger:
    facts: Facts = field(default_factory=dict)  # all that the job's files depend on
    keys: dict[str, str] = field(default_factory=dict)  # under which its marks and its fill are stored
    restoring: bool = False  # False while the folder holds only a detection
    review: dict[str, Any] = field(default_factory=dict)  # options of the last `detect`
    review_detector: int = DETECTOR_VERSION  # the one whose clusters those options number
    mask_copy: str | None = None  # the copy of mask.tif that was given back as --mask
    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # name: key, scale and fingerprint
    started: str | None = None
    timings: dict[str, float] = field(default_factory=dict)  # seconds, by stage
    survey: dict[str, Any] = field(default_factory=dict)  # as run.json gives it
    statistics: dict[str, int] = field(default_factory=dict)  # pixels

    @classmethod
    def load(cls, folder: Path, record: dict[str, Any] | None) -> "Ledger":
        """`record` is the folder's run.json, if it has one."""
        if content := read_json(folder / STATE / LEDGER, FORMAT_VERSION):
            return cls(**migrated(content, folder))
        if record is None:
            return cls()
        if "source" not in record:
            raise InputError(f"{folder / RECORD} was not written by this program; choose another folder.")
        # A run that was copied without its hidden files: ours, but nothing of it can be used again.
        names = [name for name in OUTPUTS if (folder / name).exists()]
        return cls(facts={"scan": "unknown"}, restoring=True, files={name: {} for name in names})

    def save(self, folder: Path) -> None:
        write_json(folder / STATE / LEDGER, {"format_version": FORMAT_VERSION} | asdict(self))


def fingerprint(path: Path) -> Any:
    """Maps are small enough for a checksum, which survives a copy of the folder."""
    return stamp(path) if path.name in RESULTS.values() else checksum(path)


def checksum(path: Path, map_tasks: MapTasks = map) -> str:
    """SHA-256, computed once for as long as the file stays the same."""
    status = path.stat()
    state = path.resolve(), status.st_ino, status.st_ctime_ns, *stamp(path)
    return _checksum(state, map_tasks)


@cached(LRUCache(4096), key=lambda state, map_tasks: state, lock=threading.Lock())
def _checksum(state: tuple[Any, ...], map_tasks: MapTasks) -> str:
    return scans.checksum(state[0], map_tasks)
