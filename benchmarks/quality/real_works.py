"""Harm against cracks left, on the real works that are set aside from training, at each sensitivity."""

import argparse
import sys
from pathlib import Path
from statistics import fmean

import numpy as np
from scipy.special import expit

from benchmarks.options import command
from benchmarks.quality.real_scores import Marks, cracks_left, erased_ppm
from benchmarks.tables import REPORTS, Row, table, write_report
from restoration import detect_cracks, inpaint
from restoration.detection import confidence
from restoration.detection.network import unet
from restoration.windows import Window
from training import calibration, works
from training.examples.supply import Supply
from training.works import Work

_AROUND = 256  # px of painting that are handed over on each side of a passage
_BINS = (0, 0.1, 0.3, 0.5, 0.7, 0.9, 1)
_MADE_UP_WORKS, _SEED = 100, 1  # not the seed that the confidence is fitted with


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality.real_works", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the works lie")
    parser.add_argument("--lists", type=Path, default=works.LISTS, help="where the two lists of them lie")
    parser.add_argument("--sensitivity", type=float, nargs="+", default=[0.1, 0.3, 0.5, 0.7, 0.9])
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options = parser.parse_args(arguments)
    aside = works.load(options.folder, options.lists, "check")
    intact = [work for work in aside if work.kind != "cracked"]
    cracked = [work for work in aside if work.passages]
    trade = [_trade(intact, cracked, sensitivity) for sensitivity in options.sensitivity]
    parts = [
        f"{len(intact)} intact pictures, whole, and {sum(len(work.passages) for work in cracked)} passages "
        f"of {len(cracked)} cracked works. The network saw none of them; the confidence is fitted on views "
        "of them. Their sorting and the passages are model-labelled. "
        "[Measurements](../docs/measurements.md) defines the figures.",
        "## Harm against cracks left",
        table(trade),
        "## Does the confidence mean what it says?",
        "The share of candidate pixels that are cracks, on fresh views of these works under simulated and "
        "transplanted cracks. Counted by cost, each pixel weighs what a mistake there costs in the fit.",
        table(_reliability(aside)),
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
        place(*(float(str(row[f"{n}, mean"])) for n in ("cracks left %", "erased ppm"))) for row in trade
    ]
    line = "L".join(f"{x} {y}" for x, y in points)
    marks = [text(x + 12, y - 7, row["Sensitivity"]) for (x, y), row in zip(points, trade, strict=True)]
    marks += [f'<circle cx="{x}" cy="{y}" r="3"/>' for x, y in points]
    marks += [text(place(left, 1)[0], 248, left) for left in range(0, 101, 20)]
    marks += [text(45, place(0, 10**power)[1] + 4, 10**power) for power in range(5)]
    marks += [text(270, 268, "cracks left, %"), text(110, 16, "paint wrongly changed, ppm")]
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" width="500" height="280" font-family="sans-serif" '
        'font-size="12" text-anchor="middle"><rect width="500" height="280" fill="white"/>'
        '<path d="M70 30V230H470" fill="none" stroke="grey"/>'
        f'<path d="M{line}" fill="none" stroke="black"/>{"".join(marks)}</svg>\n'
    )


def _restored(picture: np.ndarray, sensitivity: float) -> tuple[np.ndarray, np.ndarray]:
    mask = detect_cracks(picture, sensitivity=sensitivity).mask
    return inpaint(picture, mask), mask


def _trade(intact: list[Work], cracked: list[Work], sensitivity: float) -> Row:
    erased = [erased_ppm(work.picture, _restored(work.picture, sensitivity)[0]) for work in intact]
    left, marked = [], []
    for work in cracked:
        for window, bright in work.passages:
            around = window.grown(_AROUND).clipped(Window.whole(work.picture.shape))
            after, mask = (
                x[window.within(around)] for x in _restored(work.picture[around.slices], sensitivity)
            )
            marks = Marks(Window.whole(after.shape), bright=bright)
            left.append(cracks_left(work.picture[window.slices], after, marks))
            marked.append(100 * mask.mean())
    return {
        "Sensitivity": sensitivity,
        "erased ppm, mean": f"{fmean(erased):.0f}",
        "erased ppm, worst": f"{max(erased):.0f}",
        "cracks left %, mean": f"{fmean(left):.0f}",
        "cracks left %, worst": f"{max(left):.0f}",
        "marked % of the passages": f"{fmean(marked):.0f}",
    }


def _reliability(aside: list[Work]) -> list[Row]:
    weights = unet.trained_weights()
    found = calibration.sample(np.random.default_rng(_SEED), Supply.of(aside), weights, _MADE_UP_WORKS)
    bins = np.digitize(expit(found.clues @ weights[confidence.WEIGHTS]), _BINS[1:-1])
    ways = {"cracks %": found.pixels, "cracks %, counted by cost": found.pixels * found.cost}
    return [
        {"Confidence": f"{_BINS[n]} to {_BINS[n + 1]}"}
        | {way: f"{100 * np.average(found.is_crack, weights=w * (bins == n)):.0f}" for way, w in ways.items()}
        for n in np.unique(bins)
    ]


if __name__ == "__main__":
    main(sys.argv[1:])
