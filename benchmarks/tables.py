"""Markdown reports, each with the command and the machine that made it."""

import os
import platform
import re
from collections.abc import Iterable, Mapping
from datetime import date
from itertools import dropwhile, takewhile
from pathlib import Path

import psutil

from restoration.version import __version__

REPORTS = Path(__file__).resolve().parents[1] / "reports"
Row = Mapping[str, object]  # by column heading


def table(rows: Iterable[Row]) -> str:
    rows = list(rows)
    headings = list(dict.fromkeys(heading for row in rows for heading in row))
    lines = [headings, ["---"] * len(headings), *([row.get(name, "") for name in headings] for row in rows)]
    return "\n".join("| " + " | ".join(str(cell).replace("|", "/") for cell in line) + " |" for line in lines)


def read_tables(path: Path) -> dict[str, list[dict[str, str]]]:
    """The rows of the first table in each section of an earlier report."""
    sections = {}
    for section in re.split(r"^## ", path.read_text("utf-8") if path.exists() else "", flags=re.MULTILINE)[
        1:
    ]:
        title, *lines = section.splitlines()
        first = takewhile(lambda line: line.startswith("|"), dropwhile(lambda line: line[:1] != "|", lines))
        cells = [[cell.strip() for cell in line[1:-1].split("|")] for line in first]
        sections[title] = [dict(zip(cells[0], row, strict=True)) for row in cells[2:]]
    return sections


def machine() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory = psutil.virtual_memory().total / 2**30
    return f"{model[1] if model else platform.machine()}, {cores} cores, {memory:.0f} GB, {platform.system()}"


def write_report(path: Path, title: str, command: str, parts: Iterable[str]) -> None:
    origin = (
        f"Written by `{command}` on {date.today()}: painting-restoration {__version__}, "
        f"Python {platform.python_version()}, {machine()}."
    )
    text = "\n\n".join([f"# {title}", origin, *parts]) + "\n"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    print(f"{text}\nWritten to {path}")
