"""Time, memory and disk of `restoration run` on generated scans. Rows of other sizes stay in the report."""

import argparse
import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.performance.scale_scan import LAYOUTS, write_scan
from benchmarks.processes import Usage, folder_size, run_program
from benchmarks.tables import REPORTS, Row, read_tables, table, write_report
from restoration.scans import checksum, open_scan, write_image
from restoration.windows import Window

_BARE_PIXELS = 100e6  # the bare cost is steady long before this
_GIGAPIXEL, _SHARE = 1000, "driver's share %"
_NOTES = {
    "Time": "CPU time is that of the driver and all workers.",
    "Workers": "Their CPU seconds in each stage, for each megapixel.",
    "Driver": "Its CPU seconds in each stage. The start holds the scan's checksum.",
    "Beside another release": "CPU seconds of both, one after the other on the same scan.",
    "Bare cost": "Only reading the scan and writing it as a pyramidal TIFF, on up to 100 megapixels of it. "
    "The checksum is apart from that.",
    "Memory and disk": "Peaks; memory is resident, in MB. The scan itself is not counted in the disk.",
    "Estimates": "What `restoration inspect` foretold, and in brackets its ratio to what was measured.",
}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance.scale", description=__doc__)
    parser.add_argument("megapixels", type=float, nargs="+")
    parser.add_argument("--layout", choices=LAYOUTS, default="strip", help="how the scan is stored")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--scratch", type=Path, help="needs about 25 MB for each megapixel")
    parser.add_argument("--beside", type=Path, help="a checkout of another release, to run too")
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options = parser.parse_args(arguments)
    for megapixels in options.megapixels:
        with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
            rows = _measure(Path(scratch), megapixels, options.layout, options.workers, options.beside)
        workers = f"{options.workers} worker{'s' * (options.workers != 1)}"
        merge(options.out / "scale.md", f"{megapixels:g} MP, {options.layout}, {workers}", rows)


def _measure(
    scratch: Path, megapixels: float, layout: str, workers: int, beside: Path | None
) -> dict[str, Row]:
    scan, out = scratch / "scan.tif", scratch / "out"
    print(f"Writing a scan of {megapixels:g} megapixels", file=sys.stderr)
    damaged = write_scan(scan, megapixels, layout)
    # This also compiles the kernels, which is no part of a run's time.
    estimate = json.loads(run_program("inspect", scan, "--workers", workers, "--json").output)["estimate"]
    print(f"Running, for about {estimate['seconds']:.0f} s; see `restoration status {out}`", file=sys.stderr)
    usage = run_program("run", scan, "-o", out, "--workers", workers, watch=out)
    record, (size, files) = json.loads((out / "run.json").read_text("utf-8")), folder_size(out)
    usage.disk, usage.files = max(usage.disk, size), max(usage.files, files)
    shutil.rmtree(out)
    read, write = _bare_cost(scan, scratch / "bare.tif")
    rows = {"Beside another release": _beside(beside, scan, out, workers, usage)} if beside else {}
    return rows | {
        "Time": {
            "cracked %": f"{100 * damaged:.1f}",
            "filled %": f"{100 * record['statistics']['masked'] / record['statistics']['pixels']:.1f}",
            "wall s": f"{usage.wall:.0f}",
            "CPU s": f"{usage.cpu:.0f}",
            "wall s/MP": f"{usage.wall / megapixels:.2f}",
            "CPU s/MP": f"{usage.cpu / megapixels:.2f}",
            _SHARE: f"{100 * sum(usage.driver_cpu.values()) / usage.cpu:.1f}",
        },
        "Workers": {name: f"{seconds / megapixels:.4f}" for name, seconds in usage.workers_cpu.items()},
        "Driver": {name: f"{seconds:.2f}" for name, seconds in usage.driver_cpu.items()},
        "Bare cost": {
            "read CPU s/MP": f"{read:.3f}",
            "write CPU s/MP": f"{write:.3f}",
            "checksum CPU s/MP": f"{_checksum_seconds(scan) / megapixels:.4f}",
            "run over bare cost": f"{usage.cpu / megapixels / (read + write):.1f}",
        },
        "Memory and disk": {
            "driver": f"{usage.driver / 1e6:.0f}",
            "each child process": ", ".join(f"{peak / 1e6:.0f}" for peak in usage.children.values()),
            "disk GB": f"{usage.disk / 1e9:.2f}",
            "files": usage.files,
            "GB at the end": f"{size / 1e9:.2f}",
            "files at the end": files,
        },
        "Estimates": _estimates(estimate, usage),
    }


def _beside(checkout: Path, scan: Path, out: Path, workers: int, ours: Usage) -> Row:
    run_program("inspect", scan, checkout=checkout)  # compiles its kernels
    theirs = run_program("run", scan, "-o", out, "--workers", workers, watch=out, checkout=checkout)
    return {
        "release": json.loads((out / "run.json").read_text("utf-8"))["versions"]["painting-restoration"],
        **{
            f"{name}, ours : its": f"{_cpu(ours, name):.0f} : {_cpu(theirs, name):.0f}"
            for name in ("detect", "fill", "export", "report")
        },
        "all, ours : its": f"{ours.cpu:.0f} : {theirs.cpu:.0f}",
        "ratio": f"{ours.cpu / theirs.cpu:.2f}",
        "its driver's share %": f"{100 * sum(theirs.driver_cpu.values()) / theirs.cpu:.1f}",
    }


def _cpu(usage: Usage, stage: str) -> float:
    return usage.driver_cpu[stage] + usage.workers_cpu[stage]


def _estimates(estimate: dict[str, float], usage: Usage) -> Row:
    worker = max(usage.children.values(), default=usage.driver)
    pairs = {
        "wall s": (estimate["seconds"], usage.wall),
        "worker MB": (estimate["worker_bytes"] / 1e6, worker / 1e6),
        "disk MB": (estimate["disk_bytes"] / 1e6, usage.disk / 1e6),
        "files": (estimate["files"], usage.files),
    }
    return {name: f"{told:.0f} ({told / measured:.2f})" for name, (told, measured) in pairs.items()}


def _checksum_seconds(path: Path) -> float:
    start = time.process_time()
    checksum(path)
    return time.process_time() - start


def _bare_cost(path: Path, copy: Path) -> tuple[float, float]:
    """CPU seconds a megapixel of reading, and of writing."""
    scan, start, pixels = open_scan(path), time.process_time(), 0
    for window, _ in scan.blocks():
        pixels += window.area
        if pixels >= _BARE_PIXELS:
            break
    read = (time.process_time() - start) / pixels
    rows = min(scan.shape[0], int(_BARE_PIXELS / scan.shape[1]))
    top = scan.read(Window(0, 0, rows, scan.shape[1]))
    start = time.process_time()
    write_image(copy, lambda part: top[part.slices], scan, shape=top.shape[:2])
    return 1e6 * read, 1e6 * (time.process_time() - start) / (rows * scan.shape[1])


def megapixels_of(row: Row) -> float:
    return float(str(row["Run"]).split()[0])


def _share_ahead(times: list[Row]) -> list[str]:
    """The driver's share at a gigapixel, on the line through the smallest and the largest run."""
    runs = [row for row in times if row.get(_SHARE)]
    sizes = [megapixels_of(row) for row in runs]
    if len(set(sizes)) < 2 or sizes[-1] >= _GIGAPIXEL:
        return []
    cpu, share = (np.array([float(str(runs[n][name])) for n in (0, -1)]) for name in ("CPU s", _SHARE))
    beyond = (_GIGAPIXEL - sizes[0]) / (sizes[-1] - sizes[0])
    driver, everyone = (first + beyond * (last - first) for first, last in (cpu * share, cpu))
    return [
        f"Forecast, from the runs of {sizes[0]:g} and {sizes[-1]:g} megapixels: at {_GIGAPIXEL} the driver's "
        f"share would be {driver / everyone:.1f} %."
    ]


def merge(path: Path, label: str, rows: dict[str, Row]) -> None:
    earlier = read_tables(path)
    parts = [
        "Each run restores a generated, densely cracked 16-bit RGB TIFF with default settings, report "
        "included. Rows may come from different calls."
    ]
    for title, note in _NOTES.items():
        merged: list[Row] = [row for row in earlier.get(title, []) if row["Run"] != label]
        merged += [{"Run": label, **rows[title]}] if title in rows else []
        merged.sort(key=megapixels_of)
        parts += [f"## {title}", note, table(merged)] if merged else []
        parts += _share_ahead(merged) if title == "Time" else []
    write_report(path, "Scale", "python -m benchmarks.performance.scale MEGAPIXELS", parts)


if __name__ == "__main__":
    main(sys.argv[1:])
