"""The record of a run as a page shows it. A page is published, so it names files and never folders."""

import re
from typing import Any

from restoration.settings.report import ReportSettings

_FOLDERS = re.compile(r"""(?<![\w:/.])(?:[A-Za-z]:|~)?[/\\]+(?:[^/\\\s"'][^/\\"':;]*[/\\])+""")
_UNPUBLISHED = {"scheduler", "prologue", "directives"}  # addresses and shell lines of the lab


def describe_run(record: dict[str, Any], settings: ReportSettings) -> dict[str, Any]:
    sections = record["settings"] | {"report": settings.model_dump()}  # a rebuild may have renamed the work
    detection = sections.get("detection", {})
    return {
        "source": record["source"],
        "inputs": record.get("inputs") or {},
        "region": record.get("region"),
        "result": record.get("result"),
        "command": record["command"],
        "settings": {
            section: {name: _setting(section, name, value) for name, value in values.items()}
            for section, values in sections.items()
        },
        "rejected": list(detection.get("reject_clusters") or ()),
        "accepted": list(detection.get("accept_clusters") or ()),
        "versions": record["versions"],
        "started": record["started"],
        "finished": record.get("finished"),
        "timings": record["timings"],
        "survey": record.get("survey") or {},
        "warnings": [_FOLDERS.sub("", warning) for warning in record["warnings"]],
    }


def _setting(section: str, name: str, value: Any) -> str:
    if value is None or value in ([], ()):
        return "not set"
    if name in _UNPUBLISHED:
        return "set, and not shown here"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if section == "report":
        return "; ".join(value) if isinstance(value, tuple) else value
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else _FOLDERS.sub("", str(value))
