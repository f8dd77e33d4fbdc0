"""The record of a run as a page shows it. The source's path stays out: a page gets published."""

import shlex
from typing import Any

from restoration.alignment.description import describe_alignment
from restoration.settings.report import ReportSettings
from restoration.shell import for_windows
from restoration.stages import INPUTS
from restoration.windows import Window


def describe_run(record: dict[str, Any], settings: ReportSettings) -> dict[str, Any]:
    sections = record["settings"] | {"report": settings.model_dump()}  # a rebuild may have renamed the work
    detection, survey = sections.get("detection", {}), record.get("survey") or {}
    return {
        "source": {name: value for name, value in record["source"].items() if name != "path"},
        "report_settings": settings,
        "inputs": record.get("inputs") or {},
        "input_labels": {name: each.label for name, each in INPUTS.items() if each.label},
        "companions": {name: _companion(entry) for name, entry in record.get("companions", {}).items()},
        "models": record.get("models") or {name: survey[name] for name in ["detector"] if name in survey},
        "region": record.get("region"),
        "result": record.get("result"),
        "command": record["command"],
        "windows_command": for_windows(shlex.split(record["command"])),
        "settings": {
            section: {name: _setting(value) for name, value in values.items()}
            for section, values in sections.items()
        },
        "rejected": list(detection.get("reject_clusters") or ()),
        "accepted": list(detection.get("accept_clusters") or ()),
        "versions": record["versions"],
        "started": record["started"],
        "finished": record.get("finished"),
        "timings": record["timings"],
        "survey": survey,
        "uncracked": survey.get("has_craquelure") is False,  # a given mask and an old run have no verdict
        "warnings": record["warnings"],
    }


def _companion(entry: dict[str, Any]) -> dict[str, Any]:
    summary = entry["alignment"]
    areas = [] if summary["basis"] == "points" else summary["unsure_areas"]
    unsure = [Window(y, x, y + height, x + width) for x, y, width, height in areas]
    return {
        "name": entry["name"],
        "sha256": entry["sha256"],
        "text": describe_alignment(summary),
        "unsure": unsure,
    }


def _setting(value: Any) -> str:
    if value is None or value in ([], ()):
        return "not set"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        return ("; " if isinstance(value[0], str) else ",").join(map(str, value))
    return str(value)
