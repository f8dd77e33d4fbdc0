"""The folder's own account of which job it holds and which files this program wrote."""

from dataclasses import asdict, dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from restoration import scans
from restoration.errors import InputError
from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.layout import OUTPUTS, RECORD, RESULTS, STATE, stamp

_FILE = "ledger.json"


@dataclass
class Ledger:
    facts: dict[str, Any] = field(default_factory=dict)  # all that the job's files depend on
    restoring: bool = False  # False while the folder holds only a detection
    review: dict[str, Any] = field(default_factory=dict)  # options of the last `detect`
    given: str | None = None  # the copy of mask.tif that was given back as --mask
    files: dict[str, dict[str, Any]] = field(default_factory=dict)  # name: key, scale and fingerprint
    started: str | None = None
    timings: dict[str, float] = field(default_factory=dict)
    survey: dict[str, float] = field(default_factory=dict)
    statistics: dict[str, int] = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path) -> "Ledger":
        record, content = read_json(folder / RECORD), read_json(folder / STATE / _FILE)
        if content:
            del content["format_version"]
            return cls(**content)
        if record is None:
            return cls()
        if "source" not in record:
            raise InputError(f"{folder / RECORD} was not written by this program; choose another folder.")
        # A run that was copied without its hidden files: ours, but nothing of it can be used again.
        names = [name for name in OUTPUTS if (folder / name).exists()]
        return cls(facts={"scan": "unknown"}, restoring=True, files={name: {} for name in names})

    def save(self, folder: Path) -> None:
        write_json(folder / STATE / _FILE, asdict(self))

    def holds(self, path: Path, key: str) -> bool:
        """Whether the file exists and was written for `key`."""
        return self.files.get(path.name, {}).get("key") == key and path.exists()

    def untouched(self, path: Path) -> bool:
        """Whether the file is still as this program wrote it."""
        return path.exists() and self.files.get(path.name, {}).get("fingerprint") == fingerprint(path)


def fingerprint(path: Path) -> Any:
    """Maps are small enough for a checksum, which survives a copy of the folder."""
    return stamp(path) if path.name in RESULTS.values() else checksum(path)


def checksum(path: Path) -> str:
    """SHA-256, computed once for as long as the file stays the same."""
    status = path.stat()
    return _checksum(path.resolve(), status.st_ino, status.st_ctime_ns, *stamp(path))


@lru_cache(maxsize=4096)
def _checksum(path: Path, *state: int) -> str:
    return scans.checksum(path)
