"""The ledger: a run folder's record of which job it holds, and of which files this program wrote."""

import threading
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cachetools import LRUCache, cached

from restoration import scans
from restoration.errors import InputError
from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.identity import Identity
from restoration.pipeline.folder.layout import LEDGER, RECORD, STATE, stamp
from restoration.pipeline.folder.migration import migrated
from restoration.stages import LAYERS, MAP, RESULT_FILES, Facts, Stage, up_to
from restoration.tasks import MapTasks

FORMAT_VERSION = 5


@dataclass
class Ledger:
    facts: Facts = field(default_factory=dict)  # all that the job's files depend on
    keys: dict[str, str] = field(default_factory=dict)  # under which each stage's output is stored
    restoring: bool = False  # False while the folder holds only a detection
    detect_options: dict[str, Any] = field(default_factory=dict)  # of the last `detect`
    detect_facts: Facts = field(default_factory=dict)  # of the survey whose clusters those options number
    page: Facts = field(default_factory=dict)  # of the page that shows the present files; empty if none does
    mask_copy: str | None = None  # the copy of mask.tif that was given back as --mask
    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # name: key, scale and fingerprint
    started: str | None = None
    timings: dict[str, float] = field(default_factory=dict)  # seconds, by stage
    survey: dict[str, Any] = field(default_factory=dict)  # as run.json gives it
    statistics: dict[str, int] = field(default_factory=dict)  # pixels
    damage: list[dict[str, Any]] | None = None  # the rows of damage.csv; None if it was never written

    @classmethod
    def load(cls, folder: Path, record: dict[str, Any] | None) -> "Ledger":
        """`record` is the folder's run.json, if it has one."""
        if content := read_json(folder / STATE / LEDGER, FORMAT_VERSION):
            return cls(**migrated(content, folder, record))
        if record is None:
            return cls()
        if "source" not in record:
            raise InputError(f"{folder / RECORD} was not written by this program; choose another folder.")
        # A run that was copied without its hidden files: ours, but nothing of it can be used again.
        names = [name for name in LAYERS if (folder / name).exists()]
        return cls(facts={"scan": "unknown"}, restoring=True, files={name: {} for name in names})

    def changed(self, identity: Identity, stage: Stage) -> list[str]:
        """Names of the facts up to `stage` in which a job differs. A detection has none after the map."""
        return identity.changed_from(self.facts, stage if self.restoring or stage in up_to(MAP) else MAP)

    def save(self, folder: Path) -> None:
        write_json(folder / STATE / LEDGER, {"format_version": FORMAT_VERSION} | asdict(self))


def fingerprint(path: Path) -> Any:
    """A checksum, which survives a copy of the folder. A result's comes with its stamp, for a quick check."""
    if path.name in RESULT_FILES.values():
        return {"stamp": stamp(path), "checksum": checksum(path)}
    return checksum(path)


def has_fingerprint(path: Path, recorded: Any) -> bool:
    """Whether the file's content is still that of which `fingerprint` gave `recorded`."""
    if isinstance(recorded, list):
        # Up to release 0.2.0, a result had only its stamp. It is compressed, so an edit changes its size.
        return stamp(path)[0] == recorded[0]
    if isinstance(recorded, dict):
        return stamp(path) == recorded["stamp"] or checksum(path) == recorded["checksum"]
    return recorded is not None and checksum(path) == recorded


def checksum(path: Path, map_tasks: MapTasks = map) -> str:
    """SHA-256, computed once for as long as the file stays the same."""
    status = path.stat()
    state = path.resolve(), status.st_ino, status.st_ctime_ns, *stamp(path)
    return _checksum(state, map_tasks)


@cached(LRUCache(4096), key=lambda state, map_tasks: state, lock=threading.Lock())
def _checksum(state: tuple[Any, ...], map_tasks: MapTasks) -> str:
    return scans.checksum(state[0], map_tasks)
