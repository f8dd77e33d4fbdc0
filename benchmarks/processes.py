"""Time, memory and disk of a process and its children, as seen from outside."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from restoration.pipeline.folder.layout import PROGRESS, STATE


@dataclass
class Usage:
    wall: float = 0.0  # s
    cpu_by_process: dict[int, float] = field(default_factory=dict)
    driver: int = 0  # peak bytes of memory
    children: dict[int, int] = field(default_factory=dict)
    disk: int = 0  # peak bytes in the watched folder
    files: int = 0
    output: str = ""
    # By the stage of the run in the watched folder:
    began: dict[str, float] = field(default_factory=dict)  # s after the start
    driver_cpu: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    workers_cpu: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def cpu(self) -> float:
        return sum(self.cpu_by_process.values())


def peak_memory(process: psutil.Process) -> int:
    """Resident bytes: the kernel's own high-water mark on Linux, and elsewhere the present value."""
    with suppress(OSError):
        if mark := re.search(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text()):
            return int(mark[1]) * 1024
    return int(process.memory_info().rss)


def folder_size(folder: Path) -> tuple[int, int]:
    """Bytes and files."""
    sizes = []
    for parent, _, names in os.walk(folder):
        for name in names:
            with suppress(OSError):  # the run removes files while we count
                sizes.append(Path(parent, name).stat().st_size)
    return sum(sizes), len(sizes)


def run_program(
    *arguments: object, watch: Path | None = None, checkout: Path | None = None, kernels: Path | None = None
) -> Usage:
    """Run `restoration` with the arguments to its end; a failure ends the benchmark.

    `checkout` holds another release to run, and `kernels` is the folder to cache compiled kernels in.
    """
    places = {"PYTHONPATH": checkout, "NUMBA_CACHE_DIR": kernels}
    environment = os.environ | {name: str(path.absolute()) for name, path in places.items() if path}
    usage, command = (
        Usage(),
        [sys.executable, *["-P"] * bool(checkout), "-m", "restoration", *map(str, arguments)],
    )
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        start = next_count = time.perf_counter()
        with psutil.Popen(command, stdout=output, stderr=log, env=environment) as program:
            while not _has_ended(program, min(0.005 + usage.wall / 50, 0.2)):
                usage.wall = time.perf_counter() - start
                _sample(program, usage, _stage(watch))
                if watch and (now := time.perf_counter()) > next_count:
                    usage.disk, usage.files = map(max, (usage.disk, usage.files), folder_size(watch))
                    next_count = now + max(50 * (time.perf_counter() - now), 0.3)  # 2 % of a core at most
            usage.wall = time.perf_counter() - start
        output.seek(0)
        log.seek(0)
        if program.returncode:
            raise SystemExit(f"restoration {arguments[0]} failed:\n{log.read()[-2000:]}")
        usage.output = output.read()
    return usage


def _has_ended(program: psutil.Popen, seconds: float) -> bool:
    with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
        program.wait(seconds)
        return True
    return False


def _stage(folder: Path | None) -> str:
    with suppress(OSError):
        if folder:
            return str(json.loads((folder / STATE / PROGRESS).read_bytes())["step"]["stage"])
    return "start"


def _sample(program: psutil.Process, usage: Usage, stage: str) -> None:
    usage.began.setdefault(stage, usage.wall)
    family = []
    with suppress(psutil.Error):
        family = [program, *program.children(recursive=True)]
    for process in family:
        with suppress(psutil.Error):
            cpu, account = (
                sum(process.cpu_times()[:2]),
                usage.driver_cpu if process is program else usage.workers_cpu,
            )
            account[stage] += cpu - usage.cpu_by_process.get(process.pid, 0)
            usage.cpu_by_process[process.pid] = cpu
            if process is program:
                usage.driver = max(usage.driver, peak_memory(process))
            elif "resource_tracker" not in " ".join(process.cmdline()):
                usage.children[process.pid] = max(usage.children.get(process.pid, 0), peak_memory(process))
