"""Paint wrongly changed, detail kept and cracks left, on the real works and windows that two lists name."""

import argparse
import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image

from benchmarks.options import command
from benchmarks.quality.real_scores import Marks, cracks_left, detail_kept, erased_ppm, trace
from benchmarks.tables import REPORTS, Row, table, write_report
from restoration import InputError, detect_cracks, inpaint
from restoration.windows import Window
from training.works import LISTS, read_list

WORKS, WINDOWS = "measured-works.csv", "measured-windows.csv"
_HOLDS = ("dark cracks", "bright cracks", "detail")
_AROUND = 400  # px of painting that are filled on each side of a window
_DETAIL = 1024  # px: the side of a part of an intact work that is restored as a scan of its own
_WORST = {"erased ppm": max, "detail kept %": min, "cracks left %": max, "trace %": max, "marked %": max}
Figures = dict[str, float]


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality.listed_works", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the works lie")
    parser.add_argument("--lists", type=Path, default=LISTS, help=f"where {WORKS} and {WINDOWS} lie")
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options = parser.parse_args(arguments)
    try:
        parts = _report(options.folder, options.lists)
    except InputError as error:
        parser.error(str(error))
    made_by = command("benchmarks.quality.listed_works", arguments)
    write_report(options.out / "listed-works.md", "Restoration of real works", made_by, parts)


def _report(folder: Path, lists: Path) -> list[str]:
    works = read_list(lists / WORKS, file=(), kind=("intact", "cracked"))
    numbers = dict.fromkeys(("x", "y", "width", "height", "sigma", "strongest"), ())
    windows = read_list(lists / WINDOWS, file=(), holds=_HOLDS, **numbers)
    if missing := [row["file"] for row in works + windows if not (folder / row["file"]).is_file()]:
        raise InputError(f"{folder / missing[0]} is missing; {WORKS} gives its source.")
    other = [row["file"] for row in works if row.get("sha256") not in (None, "", _sum(folder / row["file"]))]
    by_window = [(f"{row['file']}, {row['x']},{row['y']}", _window(folder, row)) for row in windows]
    by_work = [one for row in works if row["kind"] == "intact" for one in _intact(folder, row["file"])]
    return [
        "Default settings; each painting is detected whole. "
        "[Measurements](../docs/measurements.md) defines the figures.",
        *([f"These files differ from the listed ones: {', '.join(other)}."] if other else []),
        "## Together",
        table(_together([figures for _, figures in by_work + by_window])),
        "## Windows of cracked works",
        table(_row("Window", *one) for one in by_window),
        "## Intact works",
        table(_row("Picture", *one) for one in by_work),
    ]


def _sum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _read(path: Path) -> np.ndarray:
    with Image.open(path) as image:
        return np.array(image.convert("RGB"))


def _intact(folder: Path, name: str) -> Iterator[tuple[str, Figures]]:
    """The whole work and, if it is large enough, the four details around its middle."""
    picture = _read(folder / name)
    whole, (y, x) = Window.whole(picture.shape), np.floor_divide(picture.shape[:2], 2)
    middle = Window(y, x, y, x).grown(_DETAIL)
    views = {name: picture}
    for top, left in np.ndindex(2, 2) if middle.clipped(whole) == middle else ():
        part = picture[middle.top + top * _DETAIL :, middle.left + left * _DETAIL :]
        views[f"{name}, detail {len(views)}"] = part[:_DETAIL, :_DETAIL]
    for label, view in views.items():
        yield label, {"erased ppm": erased_ppm(view, inpaint(view, detect_cracks(view).mask))}


@cache
def _whole_mask(path: Path) -> np.ndarray:
    """Users give whole paintings, and a detail around a cracked window would be easier."""
    return detect_cracks(_read(path)).mask


def _window(folder: Path, row: dict[str, str]) -> Figures:
    picture = _read(folder / row["file"])
    try:
        x, y, width, height = (int(row[name]) for name in ("x", "y", "width", "height"))
        sigma, strongest = float(row["sigma"]), float(row["strongest"])
    except ValueError as error:
        raise InputError(f"{WINDOWS}: a window of {row['file']} has a bad number ({error}).") from None
    window, whole = Window(y, x, y + height, x + width), Window.whole(picture.shape)
    if min(width, height) < 1 or window.clipped(whole) != window:
        raise InputError(f"{WINDOWS}: {x},{y},{width},{height} is no window within {row['file']}.")
    around = window.grown(_AROUND).clipped(whole)
    top, left = y - around.top, x - around.left
    before, inside = picture[around.slices], Window(top, left, top + height, left + width)
    mask = _whole_mask(folder / row["file"])[around.slices]
    compared = before, inpaint(before, mask), Marks(inside, sigma, strongest, row["holds"] == "bright cracks")
    if row["holds"] == "detail":
        return {"detail kept %": detail_kept(*compared)}
    marked = 100 * float(mask[inside.slices].mean())
    return {"cracks left %": cracks_left(*compared), "trace %": trace(*compared), "marked %": marked}


def _together(results: list[Figures]) -> Iterator[Row]:
    for name, worst in _WORST.items():
        if values := [figures[name] for figures in results if name in figures]:
            yield _row("Figure", name, {"mean": fmean(values), "worst": worst(values)}) | {"of": len(values)}


def _row(heading: str, label: str, figures: Figures) -> dict[str, object]:
    return {heading: label} | {name: f"{value:.1f}" for name, value in figures.items()}


if __name__ == "__main__":
    main(sys.argv[1:])
