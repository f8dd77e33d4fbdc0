"""Harm against cracks left, on the real works that are set aside from training, at each sensitivity."""

import argparse
import sys
from collections import defaultdict
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from scipy import ndimage

from benchmarks.options import command
from benchmarks.quality.real_scores import Marks, cracks_left, erased_ppm
from benchmarks.tables import REPORTS, Row, table, write_report
from restoration import detect_cracks, inpaint
from restoration.synthetic.cases import texture_of
from restoration.windows import Window
from training import works
from training.examples.mix import CLASSIFIER
from training.examples.real_cracks import Passage, label, transplant
from training.works import Work

_AROUND = 128  # px of painting that are handed over on each side of a passage
_SIDE = 640  # px of the middle of an intact work
_BETWEEN = 5  # px from any crack


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality.real_works", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the works lie")
    parser.add_argument("--lists", type=Path, default=works.LISTS, help="where the two lists of them lie")
    parser.add_argument("--sensitivity", type=float, nargs="+", default=[0.25, 0.5, 0.75])
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options = parser.parse_args(arguments)
    aside = works.load(options.folder, options.lists, "check")
    trade = [{"Sensitivity": x} | _figures(aside, sensitivity=x) for x in options.sensitivity]
    counts = [len(work.passages) for work in aside if work.kind == "cracked"]
    parts = [
        f"The middle {_SIDE} px of {len(aside) - len(counts)} intact pictures, as they are and under real "
        f"cracks lifted from {sum(counts)} passages of cracked works; and those passages. No weight was "
        "fitted to any of them. Their sorting and the passages are model-labelled. "
        "[Measurements](../docs/measurements.md) defines the figures.",
        "## Harm against cracks left",
        table(trade),
        "## Without the encoder",
        table([{"Sensitivity": 0.5} | _figures(aside, encoder=False)]),
    ]
    made_by = command("benchmarks.quality.real_works", arguments)
    write_report(options.out / "real-works.md", "Detection on real works", made_by, parts)
    (options.out / "real-works.svg").write_text(_curve(trade), "utf-8")


def _curve(trade: list[Row]) -> str:
    """Cracks left across, from 0 to 100 %, and harm upwards, from 1 to 10,000 ppm on a log scale."""

    def place(left: float, erased: float) -> tuple[float, float]:
        return round(70 + 4 * left, 1), round(230 - 50 * np.log10(np.clip(erased, 1, 1e4)), 1)

    def text(x: float, y: float, words: object) -> str:
        return f'<text x="{x}" y="{y}">{words}</text>'

    points = [
        place(*(float(str(row[f"{n}, mean"])) for n in ("cracks left %", "among cracks, erased ppm")))
        for row in trade
    ]
    line = "L".join(f"{x} {y}" for x, y in points)
    marks = [text(x + 12, y - 7, row["Sensitivity"]) for (x, y), row in zip(points, trade, strict=True)]
    marks += [f'<circle cx="{x}" cy="{y}" r="3"/>' for x, y in points]
    marks += [text(place(left, 1)[0], 248, left) for left in range(0, 101, 20)]
    marks += [text(45, place(0, 10**power)[1] + 4, 10**power) for power in range(5)]
    marks += [text(270, 268, "cracks left, %"), text(150, 16, "paint wrongly changed among cracks, ppm")]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="500" height="280" font-family="sans-serif" '
        'font-size="12" text-anchor="middle"><rect width="500" height="280" fill="white"/>'
        '<path d="M70 30V230H470" fill="none" stroke="grey"/>'
        f'<path d="M{line}" fill="none" stroke="black"/>{"".join(marks)}</svg>\n'
    )


def _restored(picture: np.ndarray, options: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    mask = detect_cracks(picture, **options).mask
    return inpaint(picture, mask), mask


def _middle(picture: np.ndarray) -> np.ndarray:
    side = min(_SIDE, *picture.shape[:2])
    top, left = ((length - side) // 2 for length in picture.shape[:2])
    return picture[top : top + side, left : left + side]


def _aged(number: int, picture: np.ndarray, passages: list[Passage]) -> tuple[np.ndarray, np.ndarray]:
    """A square picture under the real cracks of one of the passages, and where they lie."""
    view = picture / np.float32(255)
    mix, texture = CLASSIFIER._replace(side=len(view)), float(np.median(texture_of(view)))
    cracks = transplant(np.random.default_rng(number), view, texture, passages, mix).crack > 0
    return np.rint(255 * np.clip(view, 0, 1)).astype(np.uint8), cracks


def _figures(aside: list[Work], **options: Any) -> Row:
    intact, passages = [_middle(work.picture) for work in aside if work.kind != "cracked"], label(aside)
    figures: dict[str, list[float]] = defaultdict(list)
    for number, picture in enumerate(intact):
        figures["erased ppm"].append(erased_ppm(picture, _restored(picture, options)[0]))
        scan, cracks = _aged(number, picture, passages)
        after, mask = _restored(scan, options)
        between = ndimage.distance_transform_edt(~cracks) > _BETWEEN
        figures["among cracks, erased ppm"].append(erased_ppm(scan, after, between))
        figures["found %"].append(100 * mask[cracks].mean())
    for work in aside:
        for window, bright in work.passages:
            around = window.grown(_AROUND).clipped(Window.whole(work.picture.shape))
            after, mask = (x[window.within(around)] for x in _restored(work.picture[around.slices], options))
            marks = Marks(Window.whole(after.shape), bright=bright)
            figures["cracks left %"].append(cracks_left(work.picture[window.slices], after, marks))
            figures["marked % of the passages"].append(100 * mask.mean())
    row: dict[str, object] = {}
    for name, values in figures.items():
        worst = {f"{name}, worst": max(values)} if name.endswith(("ppm", "left %")) else {}
        row |= {
            key: f"{x:.0f}"
            for key, x in ({f"{name}, mean" if worst else name: fmean(values)} | worst).items()
        }
    return row


if __name__ == "__main__":
    main(sys.argv[1:])
