"""JSON files that are either whole or absent, whenever the process is killed."""

import json
from pathlib import Path
from typing import Any

from restoration.errors import InputError
from restoration.paths import replacing

FORMAT_VERSION = 1  # of the run folder: run.json, models and tiles; the ledger has its own


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write `content` atomically, with the folder's "format_version" unless it has its own."""
    with replacing(path) as file:
        file.write(json.dumps({"format_version": FORMAT_VERSION} | content, indent=2).encode() + b"\n")


def read_json(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any] | None:
    """What `write_json` wrote, or None if there is no such file. A format after `newest` is refused."""
    try:
        content = json.loads(path.read_bytes())
        newer = content["format_version"] > newest
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged or was not written by this program; move it away or choose another folder."
        ) from None
    if newer:
        raise InputError(
            f"{path} has format version {content['format_version']}, but this release reads "
            f"{newest}; upgrade painting-restoration."
        )
    return dict(content)
