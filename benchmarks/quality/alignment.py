"""The error and the cost of the alignment, on real pairs of images."""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
import tifffile

import restoration
from benchmarks.options import command
from benchmarks.tables import REPORTS, Row, table, write_report
from restoration.alignment.registration import Registration
from restoration.alignment.warp import Warp, grid_points, inside
from restoration.pipeline.companions.aligning import align_files, save_alignment
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.workers.pool import open_pool
from restoration.scans import Scan, open_scan, stage
from restoration.scans.companion import Companion
from restoration.settings.options import build_settings
from restoration.windows import Window

_TURN, _SCALE, _AMPLITUDE, _WAVES = 10, 0.6, 6, 3  # degrees; px of the original, and waves along each side
_PLACES, _SIDE, _RADIUS = 600, 64, 16  # of the independent check; px of the coarser image
_LEAST_CORRELATION = 0.5
_RUN_SIDE = 4096  # px, of the middle of the scan on which a run is timed
_PAIRS = (
    "Errors are in px of the coarser image. *Held out* is what `align` reports. The *check* shares no "
    f"matches with it: {_PLACES} random squares of {_SIDE} px are compared with the resampled image by the "
    f"normalised correlation of their grey detail, up to {_RADIUS} px away, and count if that reaches "
    f"{_LEAST_CORRELATION}. CPU time is that of the fit, in one process, from the files."
)
_COPIES = (
    f"A copy of the other image is turned by {_TURN} degrees, reduced to {_SCALE}, and bent by {_WAVES} "
    f"sine waves of {_AMPLITUDE} px along each side. Both are aligned without points. The error is the "
    "distance between the places that the two alignments give to random points of the scan, in px of the "
    "full-size image."
)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality.alignment", description=__doc__)
    files = {"nargs": 2, "type": Path, "action": "append", "default": [], "metavar": ("SCAN", "OTHER")}
    parser.add_argument("--pair", help="two photographs of one painting", **files)
    parser.add_argument("--copy", help="a scan, and its infrared or X-ray image that fits in memory", **files)
    parser.add_argument("--run", action="store_true", help="also time a run on the last pair's scan")
    parser.add_argument("--keep", type=Path, help="a folder for the alignments")
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options, parts = parser.parse_args(arguments), []
    if pairs := [_pair(*paths, options.keep) for paths in options.pair]:
        parts += ["## Two photographs", _PAIRS, table(pairs)]
    if pairs and options.run:
        seconds = _run_seconds(options.pair[-1][0])
        parts.append(
            f"A run on {options.pair[-1][0].name} takes about {seconds:.0f} CPU s, judging by its tiled "
            f"stages on the middle {_RUN_SIDE} px square. The fit takes "
            f"{float(str(pairs[-1]['CPU s'])) / seconds:.2f} of that."
        )
    if copies := [_copy(*paths, options.keep) for paths in options.copy]:
        parts += ["## Infrared and X-ray", _COPIES, table(copies)]
    words = command("benchmarks.quality.alignment", arguments)
    write_report(options.out / "alignment.md", "Alignment", words, parts)
    return 0


def fit(scan: Path, other: Path, keep: Path | None = None) -> tuple[Registration, float]:
    """The alignment of two files, and its CPU seconds."""
    began = time.process_time()
    with tempfile.TemporaryDirectory() as name, open_pool(build_settings({"workers": 0})) as pool:
        work = Path(name)
        images = [stage(open_scan(path), work / f"{n}.copy") for n, path in enumerate((scan, other))]
        registration = align_files(*images, work, pool, Progress(work, lambda step: None, [], {}))
    seconds = time.process_time() - began
    print(f"{other.name}: {seconds:.0f} s, {registration.summary}", file=sys.stderr)
    if keep:
        save_alignment(keep / f"{other.stem}-on-{scan.stem}.alignment.json", registration)
    return registration, seconds


def _pair(scan: Path, other: Path, keep: Path | None) -> Row:
    registration, seconds = fit(scan, other, keep)
    errors = checked_errors(open_scan(scan), Companion(open_scan(other), registration))
    return {
        "Scan, other": f"{scan.stem}, {other.stem}",
        "scale": f"{registration.scale:.2f}",
        **_reported(registration),
        "check: median, 95 %": _percentiles(errors),
        "squares that count": len(errors),
        "a homography leaves": f"{_left_by_homography(registration):.1f}",
        "CPU s": f"{seconds:.0f}",
    }


def _reported(registration: Registration) -> dict[str, str]:
    error = registration.error
    return {
        "held out: median, 95 %": f"{error.median:.2f}, {error.percentile_95:.2f}" if error else "",
        "unsure %": f"{100 * registration.summary['unsure_share']:.1f}",
    }


def _percentiles(errors: np.ndarray) -> str:
    return "{:.2f}, {:.2f}".format(*np.percentile(errors, (50, 95)))


def checked_errors(scan: Scan, companion: Companion, places: int = _PLACES) -> np.ndarray:
    """What is left between the two at random places, in px of the coarser, by another way of matching."""
    side, errors = _SIDE + 2 * _RADIUS, []
    span = round(side / min(companion.registration.scale, 1))
    for top, left in np.random.default_rng(0).integers(0, np.array(scan.shape) - span, (places, 2)).tolist():
        window = Window(top, left, top + span, left + span)
        theirs, shown = companion.view(window)
        if not shown.all():
            continue
        own, theirs = (_detail(picture, side) for picture in (scan.view(scan.read(window)), theirs))
        scores = cv2.matchTemplate(theirs, own[_RADIUS:-_RADIUS, _RADIUS:-_RADIUS], cv2.TM_CCOEFF_NORMED)
        if scores.max() >= _LEAST_CORRELATION:
            fine = cv2.resize(scores, None, fx=15, fy=15, interpolation=cv2.INTER_LANCZOS4)
            errors.append(np.hypot(*((np.array(cv2.minMaxLoc(fine)[3]) - 7) / 15 - _RADIUS)))
    return np.array(errors)


def _detail(picture: np.ndarray, side: int) -> np.ndarray:
    grey = cv2.resize(picture.mean(axis=2), (side, side), interpolation=cv2.INTER_AREA)
    return cv2.GaussianBlur(grey, (0, 0), 0.8) - cv2.GaussianBlur(grey, (0, 0), 3)


def _shared_points(registration: Registration) -> tuple[np.ndarray, np.ndarray]:
    points = np.random.default_rng(0).random((5000, 2)) * registration.shape[::-1]
    others = registration.warp.to_other(points)
    shown = inside(others, registration.other_shape)
    return points[shown], others[shown]


def _left_by_homography(registration: Registration) -> float:
    points, others = _shared_points(registration)
    misses = Warp(cv2.findHomography(points, others)[0]).to_other(points) - others
    return float(np.median(np.linalg.norm(misses, axis=1))) / max(registration.scale, 1)


def _copy(scan: Path, other: Path, keep: Path | None) -> Row:
    (plain, seconds), image = fit(scan, other, keep), open_scan(other)
    grey = image.srgb(image.read(Window.whole(image.shape)))[..., 1]
    shape = [round(side * _SCALE) for side in image.shape]
    sources = _origin(grid_points(*(np.arange(side, dtype=np.float32) for side in shape)), image.shape)
    blurred = cv2.GaussianBlur(grey, (0, 0), np.sqrt(1 / _SCALE**2 - 1) / 2)
    with tempfile.TemporaryDirectory() as folder:
        copy = cv2.remap(blurred, sources.reshape(*shape, 2).astype(np.float32), None, cv2.INTER_CUBIC)
        tifffile.imwrite(Path(folder, "copy.tif"), copy, tile=(512, 512))
        warped, _ = fit(scan, Path(folder, "copy.tif"))
    points, others = _shared_points(warped)
    errors = np.linalg.norm(_origin(others, image.shape) - plain.warp.to_other(points), axis=1)
    row = {"Other": other.stem, "copy: median, 95 %": _percentiles(errors)}
    return row | _reported(plain) | {"CPU s": f"{seconds:.0f}"}


def _origin(points: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Where points of the copy come from in the image of `shape`."""
    size, cos, sin = np.array(shape[::-1]), np.cos(np.radians(_TURN)), np.sin(np.radians(_TURN))
    turned = (points / _SCALE - size / 2) @ np.array([[cos, -sin], [sin, cos]]) + size / 2
    return turned + _AMPLITUDE * np.sin(2 * np.pi * _WAVES * (turned / size)[:, ::-1] + (1, 2))


def _run_seconds(path: Path) -> float:
    """The stages whose cost follows the area, on the middle of the scan, scaled up to all of it."""
    scan, seconds, last = open_scan(path), defaultdict(float), ["", 0.0]
    top, left = (max(side - _RUN_SIDE, 0) // 2 for side in scan.shape)
    middle = Window(top, left, top + _RUN_SIDE, left + _RUN_SIDE).clipped(Window.whole(scan.shape))

    def watch(step: restoration.Step) -> None:
        seconds[last[0]] += time.process_time() - last[1]
        last[:] = step.stage, time.process_time()

    with tempfile.TemporaryDirectory() as folder:
        restoration.restore(scan.read(middle)[:512, :512], Path(folder, "first"), workers=0)  # compiles
        restoration.restore(scan.read(middle), Path(folder, "timed"), workers=0, progress=watch)
    tiled = sum(seconds[name] for name in ("detect", "fill", "export", "report"))
    return tiled * Window.whole(scan.shape).area / middle.area


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
