"""What a review remembers from one session to the next, beside the corrections themselves."""

from dataclasses import asdict, dataclass, field
from typing import Any

from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.layout import STATE
from restoration.pipeline.folder.run_folder import RunFolder

_FILE = "review.json"  # in STATE


@dataclass
class Checkpoint:
    seen: list[str] = field(default_factory=list)  # stops of the queue
    searched: str | None = None  # the key of the map in which `findings` were made
    findings: dict[str, Any] = field(default_factory=dict)
    applying: dict[str, Any] | None = None  # the run.json that an unfinished Apply is replacing

    @classmethod
    def load(cls, folder: RunFolder) -> "Checkpoint":
        content = read_json(folder.path / STATE / _FILE) or {}
        return cls(**{name: value for name, value in content.items() if name != "format_version"})

    def save(self, folder: RunFolder) -> None:
        with folder.locked():
            write_json(folder.path / STATE / _FILE, asdict(self))
