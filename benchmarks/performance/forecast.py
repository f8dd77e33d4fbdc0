"""Writes the forecast in docs/clusters.md: the costs in reports/scale.md, through the model of `inspect`."""

import argparse
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from benchmarks.performance.planning import empty_scan
from benchmarks.performance.scale import megapixels_of
from benchmarks.tables import REPORTS, Row, read_tables, table
from restoration.pipeline.checks import check_job
from restoration.pipeline.disk import amount, disk_needed, tiff_bytes
from restoration.pipeline.folder.progress import duration
from restoration.settings.options import build_settings
from restoration.tools.estimate.costs import Cost, stage_costs

PAGE = REPORTS.parent / "docs/clusters.md"
_GIGAPIXELS, _CORES = (1, 100), (2, 16, 100)
_GROWING = ("detect", "fill", "export", "report")  # with the scan; the surveys look at a sample
_WORTH_NAMING = 0.1  # of a run's time
_OF_THE_DRIVER = {"start": "the start", "checksum": "the checksum", "export": "joining the TIFFs"}
_WRITTEN = re.compile(r"^It starts from .*?\n\n\|.*?(?=\n\n)", re.MULTILINE | re.DOTALL)


def forecast(report: Path) -> str:
    """From the longest run in a report of `scale`."""
    tables = read_tables(report)
    work = [megapixels_of(row) * sum(float(row[name]) for name in _GROWING) for row in tables["Workers"]]
    dearest = work.index(max(work))
    workers, driver, bare = (tables[title][dearest] for title in ("Workers", "Driver", "Bare cost"))
    measured, hashing = megapixels_of(workers), float(bare["checksum CPU s/MP"])
    rows: list[Row] = []
    for gigapixels in _GIGAPIXELS:
        with tempfile.TemporaryDirectory() as folder:
            job = check_job(empty_scan(gigapixels, Path(folder)), Path(folder, "out"), build_settings({}))
            joined, (size, files) = tiff_bytes(job), disk_needed(job)
        megapixels = 1000 * gigapixels
        alone = {"start": float(driver["start"]) - hashing * measured, "checksum": hashing * megapixels}
        shared = {name: float(workers[name]) * measured for name in ("survey", "survey of the paint")}
        shared |= {name: float(workers[name]) * megapixels for name in _GROWING}
        costs = stage_costs(job.grid, job.scan.shape, alone, shared, joined)
        room = {"Disk": amount(size), "Files": f"{float(f'{files:.2g}'):,.0f}"}
        rows += [{"Gigapixels": gigapixels, "Cores": n, **_time(costs, n), **room} for n in _CORES]
    (processor,) = re.findall(r"Python [\d.]+, (.*?), \d+ cores", report.read_text("utf-8"))
    each = sum(float(workers[name]) for name in _GROWING)
    basis = f"It starts from a run of {measured:g} megapixels ({processor}) at {each:.2f} CPU s a megapixel."
    return f"{basis}\n\n{table(rows)}"


def _time(costs: dict[str, Cost], cores: int) -> Row:
    seconds: dict[str, float] = defaultdict(float)
    for name, cost in costs.items():
        limit = (
            _OF_THE_DRIVER.get(name, "handing out tasks") if cost.is_the_driver_s(cores) else "the workers"
        )
        seconds[limit] += cost.seconds(cores)
    total = sum(seconds.values())
    shares = sorted(((part / total, limit) for limit, part in seconds.items()), reverse=True)
    days = total / (24 * 3600)
    return {
        "Time": f"{days:.1f} days" if days >= 2 else duration(total),
        "Spent waiting for": ", ".join(
            f"{limit} {100 * x:.0f} %" for x, limit in shares if x >= _WORTH_NAMING
        ),
    }


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance.forecast", description=__doc__)
    parser.add_argument("report", type=Path, nargs="?", default=REPORTS / "scale.md")
    parser.add_argument("--page", type=Path, default=PAGE)
    options = parser.parse_args(arguments)
    if "Workers" not in read_tables(options.report):
        parser.error(f"{options.report} holds no CPU times by stage; run benchmarks.performance.scale first")
    text = forecast(options.report)
    page, found = _WRITTEN.subn(lambda _: text, options.page.read_text("utf-8"), count=1)
    if not found:
        parser.error(f'{options.page} has no line "It starts from" with a table below it')
    options.page.write_text(page, "utf-8")
    print(f"{text}\n\nWritten to {options.page}")


if __name__ == "__main__":
    main(sys.argv[1:])
