"""The process behind `kills.py`: SCAN FOLDER PLACES. It prints a line of JSON for each kill.

Each run is forked from here, since loading the libraries and kernels would take most of its time.
"""

import json
import os
import random
import signal
import sys
from pathlib import Path
from typing import Any, TextIO

import restoration
from restoration.pipeline.folder.layout import WORK
from restoration.scans.writers import assembly

_TILE_SIZE = 1100


class Run:
    """Notes each change that a run makes to its folder, and each task that it finishes."""

    def __init__(self, scan: Path, folder: Path) -> None:
        self._scan, self._folder, self._stage = scan, folder, ""
        self._moments: list[str] = []  # the stage of each change
        self._fatal: int | None = None
        self._tasks: TextIO | None = None
        sys.addaudithook(self._watch)

    def here(self, name: str, format: Any) -> list[str]:
        self._moments = []
        with (self._folder / f"{name}.tasks").open("a") as self._tasks:
            options: dict[str, Any] = {"format": format, "tile_size": _TILE_SIZE, "workers": 0}
            restoration.restore(self._scan, self._folder / name, progress=self._note, **options)
        self._tasks = None
        return self._moments

    def forked(self, name: str, format: str, fatal: int | None) -> int:
        """The exit status of a run that is killed just before its change of that number."""
        if not (child := os.fork()):
            self._fatal = fatal
            self.here(name, format)
            os._exit(0)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])

    def _note(self, step: restoration.Step) -> None:
        self._stage = step.stage

    def _watch(self, event: str, arguments: tuple[Any, ...]) -> None:
        writes = event in ("os.rename", "os.remove") or (event == "open" and arguments[2] & os.O_CREAT)
        path = str(arguments[0]) if writes else ""
        if not (self._tasks and path.startswith(str(self._folder))) or "progress" in Path(path).name:
            return  # the file of progress follows the clock
        if len(self._moments) == self._fatal:
            os.kill(os.getpid(), signal.SIGKILL)
        self._moments.append(self._stage)
        if event == "os.rename":
            target = Path(arguments[1])
            # A fill is finished by its tile in the working folder, which follows its seams in the cache.
            if any(map(target.match, (f"{WORK}/*/*.tile", "*.piece", "checkpoints-*/*.json"))):
                print(target.parent.name.partition("-")[0], target.name, file=self._tasks, flush=True)


def main(scan: str, folder: str, listed: str) -> None:
    assembly._UNSECURED_BLOCKS = 2  # so that a small export has a journal to go on from
    run, places, draw = Run(Path(scan), Path(folder)), json.loads(listed), random.Random(0)
    moments = {format: run.here(format, format) for format in dict(places)}
    for number, (format, stage) in enumerate(places):
        moment = draw.choice([moment for moment, its in enumerate(moments[format]) if its == stage])
        name = f"{format}-{number}"
        print(
            json.dumps([name, run.forked(name, format, moment), run.forked(name, format, None)]), flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
