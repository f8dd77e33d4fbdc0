"""Time, memory and disk of `restoration run` on large scans. Rows of other scans stay in the report."""

import argparse
import json
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.performance.real_scan import write_real_scan
from benchmarks.performance.scale_scan import LAYOUTS, write_scan
from benchmarks.processes import Usage, folder_size, run_program
from benchmarks.tables import REPORTS, Row, read_tables, table, write_report
from restoration.scans import checksum, open_image, open_scan, write_image
from restoration.windows import Window

_BARE_PIXELS = 100e6  # the bare cost is steady long before this
_KEPT = 200  # px: the length of the line that is kept
_NOTES = {
    "Time": "CPU time is that of the driver and all workers.",
    "Workers": "Their CPU seconds in each stage, for each megapixel.",
    "Driver": "Its CPU seconds in each stage. The start holds the scan's checksum.",
    "Beside another release": "CPU seconds of both, one after the other on the same scan.",
    "Apply": "The same command again, after one line in the middle was kept by hand.",
    "Bare cost": "Only reading the scan and writing it as a pyramidal TIFF, on up to 100 megapixels of it. "
    "The checksum is apart from that.",
    "Memory and disk": "Peaks; memory is resident, in MB. The scan itself is not counted in the disk.",
    "Estimates": "What `restoration inspect` foretold, and in brackets its ratio to what was measured.",
}


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.performance.scale", description=__doc__)
    add = parser.add_argument
    add("scans", nargs="+", help="files, folders of Zoomify tiles, or the megapixels of scans to generate")
    add("--middle", type=float, help="run only so many megapixels in the middle of a real scan")
    add("--layout", choices=LAYOUTS, default="strip", help="how a generated scan is stored")
    add("--workers", type=int, default=2)
    add("--scratch", type=Path, help="needs about 25 MB for each megapixel")
    add("--beside", type=Path, help="a checkout of another release, to run too")
    add("-o", "--out", type=Path, default=REPORTS)
    options = parser.parse_args(arguments)
    for given in options.scans:
        with tempfile.TemporaryDirectory(dir=options.scratch) as scratch:
            scan, name = Path(scratch, "scan.tif"), Path(given).stem
            print(f"Preparing {given}", file=sys.stderr)
            if not Path(given).exists():
                name = f"a generated 16-bit scan ({options.layout})"
                write_scan(scan, float(given), options.layout)
            elif options.middle or Path(given).is_dir():
                write_real_scan(Path(given), scan, options.middle)
            else:
                scan = Path(given)
            megapixels = Window.whole(open_scan(scan).shape).area / 1e6
            rows = _measure(scan, Path(scratch), megapixels, options.workers, options.beside)
        workers = f"{options.workers} worker{'s' * (options.workers != 1)}"
        merge(
            options.out / "scale.md",
            f"{round(megapixels, 0 if megapixels > 10 else 2):g} MP of {name}, {workers}",
            rows,
        )


def _measure(
    scan: Path, scratch: Path, megapixels: float, workers: int, beside: Path | None
) -> dict[str, Row]:
    out = scratch / "out"
    command = "run", scan, "-o", out, "--workers", workers
    # This also compiles the kernels, which is no part of a run's time.
    estimate = json.loads(run_program("inspect", scan, "--workers", workers, "--json").output)["estimate"]
    print(f"Running, for about {estimate['seconds']:.0f} s; see `restoration status {out}`", file=sys.stderr)
    usage = run_program(*command, watch=out)
    record, (size, files) = json.loads((out / "run.json").read_text("utf-8")), folder_size(out)
    usage.disk, usage.files = max(usage.disk, size), max(usage.files, files)
    rows = {"Apply": _apply(command, out, usage)}
    shutil.rmtree(out)
    read, write = _bare_cost(scan, scratch / "bare.tif")
    rows |= {"Beside another release": _beside(beside, command, out, usage)} if beside else {}
    return rows | {
        "Time": {
            "filled %": f"{100 * record['statistics']['masked'] / record['statistics']['pixels']:.1f}",
            "wall s": f"{usage.wall:.0f}",
            "CPU s": f"{usage.cpu:.0f}",
            "wall s/MP": f"{usage.wall / megapixels:.2f}",
            "CPU s/MP": f"{usage.cpu / megapixels:.2f}",
            "driver's share %": f"{100 * sum(usage.driver_cpu.values()) / usage.cpu:.1f}",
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
            "each child process": ", ".join(f"{peak / 1e6:.0f}" for peak in usage.children.values() if peak),
            "disk GB": f"{usage.disk / 1e9:.2f}",
            "files": usage.files,
            "GB at the end": f"{size / 1e9:.2f}",
            "files at the end": files,
        },
        "Estimates": _estimates(estimate, usage),
    }


def _apply(command: tuple[object, ...], out: Path, run: Usage) -> Row:
    """The line runs through the marked pixel that is nearest to the middle, so that some pixels change."""
    mask = open_image(out / "mask.tif")
    middle = np.array(mask.shape) // 2
    window = Window(*middle, *middle).grown(2048).clipped(Window.whole(mask.shape))
    marked = np.argwhere(mask.read(window)[..., 0]) + window[:2]
    y, x = marked[np.abs(marked - middle).sum(1).argmin()].tolist() if len(marked) else middle.tolist()
    line = {"type": "LineString", "coordinates": [[x - _KEPT / 2, y], [x + _KEPT / 2, y]]}
    feature = {"type": "Feature", "properties": {"classification": {"name": "keep"}}, "geometry": line}
    (out / "corrections.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    usage = run_program(*command, watch=out)
    return {
        "wall s": f"{usage.wall:.1f}",
        "CPU s": f"{usage.cpu:.1f}",
        "% of the run's wall time": f"{100 * usage.wall / run.wall:.1f}",
        "% of its CPU time": f"{100 * usage.cpu / run.cpu:.1f}",
    }


def _beside(checkout: Path, command: tuple[object, ...], out: Path, ours: Usage) -> Row:
    plain = run_program(*command, "--no-encoder", watch=out)
    shutil.rmtree(out)
    run_program("inspect", command[1], checkout=checkout)  # compiles its kernels
    theirs = run_program(*command, watch=out, checkout=checkout)
    return {
        "release": json.loads((out / "run.json").read_text("utf-8"))["versions"]["painting-restoration"],
        **{
            f"{name}, ours : its": f"{_cpu(ours, name):.0f} : {_cpu(theirs, name):.0f}"
            for name in ("detect", "fill", "export", "report")
        },
        "all, ours : its": f"{ours.cpu:.0f} : {theirs.cpu:.0f}",
        "ratio": f"{ours.cpu / theirs.cpu:.2f}",
        "ratio with --no-encoder": f"{plain.cpu / theirs.cpu:.2f}",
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


def merge(path: Path, label: str, rows: dict[str, Row]) -> None:
    earlier = read_tables(path)
    parts = [
        "Each run restores a TIFF with default settings, report included. Rows may come from different "
        "calls. [Measurements](../docs/measurements.md#time-and-memory) says where the scans come from."
    ]
    for title, note in _NOTES.items():
        merged: list[Row] = [row for row in earlier.get(title, []) if row["Run"] != label]
        merged += [{"Run": label, **rows[title]}] if title in rows else []
        merged.sort(key=megapixels_of)
        parts += [f"## {title}", note, table(merged)] if merged else []
    write_report(path, "Scale", "python -m benchmarks.performance.scale SCAN", parts)


if __name__ == "__main__":
    main(sys.argv[1:])
