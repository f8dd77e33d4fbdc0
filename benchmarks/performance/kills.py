"""SIGKILL at seeded moments of every stage, and what the same command then makes of the folder."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from itertools import cycle, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile
import zarr

from benchmarks.tables import REPORTS, Row, table, write_report
from restoration.pipeline.workers.worker import ENVIRONMENT
from restoration.synthetic import cracked_panel

# The result's format and the stage of each kill, in turn.
PLACES = [
    *(("tiff", stage) for stage in ("survey", "survey of the paint", *["detect", "fill"] * 2)),
    *[("tiff", "export"), ("tiff", "report")] * 5,
    *[("zarr", "export")] * 4,
]
_ABOUT = """A run of a strip of 4160 x 24 px, in one process, is killed just before one of the changes that it
makes to its folder, drawn at random within a stage. The same command then goes on. Its files are compared
with those of an unbroken run: byte for byte, but a Zarr by its pixels and run.json by its statistics. Pages,
which tell the time, need only be there."""


class Kill(NamedTuple):
    format: str
    stage: str
    statuses: tuple[int, int]  # of the run that was killed, and of the one that went on
    differing: list[str]  # files
    other_tasks: list[str]  # that were finished more or less often than in an unbroken run


def kill_and_resume(panel: np.ndarray, folder: Path, count: int) -> list[Kill]:
    """A strip of the panel, 320 px wide, is repeated to three blocks, so that the pyramids take rounds."""
    scan, runs, places = folder / "scan.tif", folder / "runs", list(islice(cycle(PLACES), count))
    tifffile.imwrite(scan, np.tile(panel[100:124], (1, 13, 1)))
    runs.mkdir()
    command = [
        sys.executable,
        "-m",
        "benchmarks.performance.killer",
        str(scan),
        str(runs),
        json.dumps(places),
    ]
    lines = subprocess.check_output(command, cwd=REPORTS.parent, env=os.environ | ENVIRONMENT).splitlines()
    kills = []
    for (format, stage), (name, killed, resumed) in zip(places, map(json.loads, lines), strict=True):
        differences = (_unequal(find(runs / name), find(runs / format)) for find in (outcome, tasks))
        kills.append(Kill(format, stage, (killed, resumed), *differences))
    return kills


def outcome(folder: Path) -> dict[str, Any]:
    """All that must not show a stop. Blosc may give other bytes for the same pixels."""
    found: dict[str, Any] = {}
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if path.is_file() and not name.startswith(".restoration"):
            varies = name.endswith(("run.json", "index.html")) or name.startswith("restored.ome.zarr")
            found[name] = None if varies else path.read_bytes()
    for result in folder.glob("*.zarr"):
        levels = zarr.open_group(result, mode="r").arrays()
        found |= {name: np.asarray(level).tobytes() for name, level in levels}
    return found | {"statistics": json.loads((folder / "run.json").read_bytes())["statistics"]}


def tasks(folder: Path) -> dict[str, Any]:
    """How often each was finished."""
    return Counter(folder.with_suffix(".tasks").read_text().splitlines())


def _unequal(ours: dict[str, Any], theirs: dict[str, Any]) -> list[str]:
    return [key for key in {*ours, *theirs} if ours.get(key, 0) != theirs.get(key, 0)]


def _row(place: tuple[str, str], kills: list[Kill]) -> Row:
    return {
        "Result": place[0],
        "Stage": place[1],
        "Kills": sum(kill.statuses[0] < 0 for kill in kills),
        "Went on to the end": sum(kill.statuses[1] == 0 for kill in kills),
        "Files that differ": sum(len(kill.differing) for kill in kills),
        "Finished tasks done again": sum(len(kill.other_tasks) for kill in kills),
    }


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance.kills", description=__doc__)
    parser.add_argument("count", nargs="?", type=int, default=100)
    parser.add_argument("-o", "--out", type=Path, default=REPORTS, help="the folder for kills.md")
    options = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        kills = kill_and_resume(cracked_panel((256, 320), seed=1).scan, Path(folder), options.count)
    places = dict.fromkeys(kill[:2] for kill in kills)
    rows = [_row(place, [kill for kill in kills if kill[:2] == place]) for place in places]
    write_report(options.out / "kills.md", "Kills", f"{parser.prog} {options.count}", [_ABOUT, table(rows)])


if __name__ == "__main__":
    main(sys.argv[1:])
