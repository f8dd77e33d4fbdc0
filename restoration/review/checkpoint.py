"""What a review remembers from one session to the next, besides the corrections themselves."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from restoration.pipeline.folder.atomic import read_json, write_json
from restoration.pipeline.folder.layout import STATE
from restoration.pipeline.folder.run_folder import RunFolder


@dataclass(frozen=True)
class Checkpoint:
    seen: list[str] = field(default_factory=list)  # the stops that were passed without a correction
    searched: str | None = None  # the key of the map, and of the search, that gave `findings`
    findings: dict[str, Any] = field(default_factory=dict)  # the queue
    applying: dict[str, Any] | None = None  # the run.json that an unfinished Apply is replacing

    @staticmethod
    def path(folder: RunFolder) -> Path:
        return folder.path / STATE / "map_page.json"

    @classmethod
    def load(cls, folder: RunFolder) -> "Checkpoint":
        content = read_json(cls.path(folder)) or {}
        return cls(**{name: value for name, value in content.items() if name != "format_version"})

    @classmethod
    def update(cls, folder: RunFolder, *, also_seen: str | None = None, **fields: Any) -> "Checkpoint":
        """Change some fields of the file as it now is, which keeps what another session has written."""
        with folder.locked():
            content = asdict(cls.load(folder)) | fields
            if also_seen and also_seen not in content["seen"]:
                content["seen"].append(also_seen)
            write_json(cls.path(folder), content)
        return cls(**content)
