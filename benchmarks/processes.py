"""Time, memory and disk of a process and its children, as seen from outside."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil


@dataclass
class Usage:
    wall: float = 0.0  # s
    cpu_by_process: dict[int, float] = field(default_factory=dict)
    driver: int = 0  # peak bytes of memory
    children: dict[int, int] = field(default_factory=dict)
    disk: int = 0  # peak bytes in the watched folder
    files: int = 0
    output: str = ""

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


def run_program(*arguments: object, watch: Path | None = None) -> Usage:
    """Run `restoration` with the arguments to its end; a failure ends the benchmark."""
    usage, command = Usage(), [sys.executable, "-m", "restoration", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as log:
        start = next_count = time.perf_counter()
        with psutil.Popen(command, stdout=output, stderr=log) as program:
            while not _has_ended(program, min(0.005 + usage.wall / 50, 0.2)):
                _sample(program, usage)
                usage.wall = time.perf_counter() - start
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


def _sample(program: psutil.Process, usage: Usage) -> None:
    family = []
    with suppress(psutil.Error):
        family = [program, *program.children(recursive=True)]
    for process in family:
        with suppress(psutil.Error):
            usage.cpu_by_process[process.pid] = sum(process.cpu_times()[:2])
            if process is program:
                usage.driver = max(usage.driver, peak_memory(process))
            elif "resource_tracker" not in " ".join(process.cmdline()):
                usage.children[process.pid] = max(usage.children.get(process.pid, 0), peak_memory(process))
