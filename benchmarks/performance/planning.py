"""Whether planning, scheduling and resuming keep their pace up to 100 gigapixels.

The scan is a Zarr without chunks and every tile is protected, so that a task only writes its record. All else
is the real pipeline on local workers.
"""

import argparse
import shlex
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import zarr

from benchmarks.processes import peak_memory
from benchmarks.tables import REPORTS, Row, table, write_report
from restoration.pipeline.checks import check_job
from restoration.pipeline.disk import amount, disk_needed
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.plan import plan_work
from restoration.pipeline.run import take_folder
from restoration.pipeline.runner import JobRunner
from restoration.pipeline.tiles.subject import Subject
from restoration.pipeline.workers.pool import Pool, open_pool
from restoration.settings.options import build_settings
from restoration.settings.run import Settings
from restoration.stages import MARKS

_ABOUT = """One tile stage of a 16-bit RGB scan, on two local workers. Each task only writes its record, so
the times are the pipeline's own cost; a run has two such runner. The scan holds no data, so "Plan" leaves out
the checksum's one pass over the file. "Resume" finds all tiles done. Disk and files are what the check before
a real run asks for."""


def empty_scan(gigapixels: float, folder: Path) -> Path:
    side = round((gigapixels * 1e9) ** 0.5)
    zarr.create_array(folder / "scan.zarr", shape=(side, side, 3), chunks=(1024, 1024, 3), dtype="uint16")
    return folder / "scan.zarr"


def measure(gigapixels: float, folder: Path, settings: Settings, pool: Pool) -> Row:
    scan, start = empty_scan(gigapixels, folder), time.perf_counter()
    job = check_job(scan, folder / "out", settings)
    plan, (size, files) = plan_work(job), disk_needed(job)
    seconds, cpu = [time.perf_counter() - start], []
    with job.folder.locked():
        job = take_folder(job)
        for _ in ("first", "resumed"):
            runner = JobRunner(job, pool, Progress(job.folder.path, lambda step: None, plan.steps, {}))
            runner.subject = Subject(job.scan, job.grid, {"protect": _everything, "mask": _everything})
            start, used = time.perf_counter(), time.process_time()
            runner.mark()
            cpu.append(time.process_time() - used)
            seconds.append(time.perf_counter() - start)
            runner.raise_failures()
    return {
        "Gigapixels": f"{gigapixels:g}",
        "Tiles": len(list(job.tiles(MARKS).glob("*.tile"))),
        "Plan, s": f"{seconds[0]:.2f}",
        "Schedule, s": f"{seconds[1]:.1f}",
        "A tile, ms": f"{1000 * seconds[1] / len(job.grid):.1f}",
        "Of the driver's CPU, ms": f"{1000 * cpu[0] / len(job.grid):.1f}",
        "Resume, s": f"{seconds[2]:.2f}",
        "Driver peak, MB": round(peak_memory(psutil.Process()) / 1e6),
        "Disk": amount(size),
        "Files": files,
    }


def _everything(window: object) -> np.ndarray:
    return np.ones((1, 1), bool)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance.planning", description=__doc__)
    parser.add_argument("gigapixels", nargs="*", type=float, default=[1, 10, 100])
    parser.add_argument("-o", "--out", type=Path, default=REPORTS, help="the folder for planning.md")
    options, settings, rows = parser.parse_args(arguments), build_settings({"workers": 2}), []
    with open_pool(settings) as pool:
        pool.prepare(2)
        list(pool.map(time.sleep, [0.5] * 8))  # start-up is not what is measured
        for gigapixels in sorted(options.gigapixels):
            with tempfile.TemporaryDirectory() as folder:
                rows.append(measure(gigapixels, Path(folder), settings, pool))
    command = shlex.join(
        ["python", "-m", "benchmarks.performance.planning", *(f"{x:g}" for x in options.gigapixels)]
    )
    write_report(options.out / "planning.md", "Planning and scheduling", command, [_ABOUT, table(rows)])


if __name__ == "__main__":
    main(sys.argv[1:])
