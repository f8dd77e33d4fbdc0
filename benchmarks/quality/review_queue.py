"""How much of the wrongly changed paint a reviewer reaches in the first stops of the review's queue."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from scipy import ndimage

import restoration
from benchmarks.cases import Case
from benchmarks.options import case_parser, chosen_cases, command, destination
from benchmarks.tables import table, write_report
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.review.live import queue
from restoration.review.live.run import Run
from restoration.scans.overlays.shapes import Shape

MODULE = "benchmarks.quality.review_queue"
STOPS = (20, 60)
_VISIBLE = 15  # levels
_FRINGE = 2  # px around true damage, in which a change is no mistake


def main(arguments: list[str]) -> None:
    parser = case_parser(MODULE, __doc__)
    parser.add_argument("--intact", type=Path, help="a folder of whole works without cracks, as JPEG")
    parser.add_argument("--runs", type=Path, help="keep the runs in this folder, and use them again")
    options = parser.parse_args(arguments)
    with chosen_cases(options, count=6, side=1024, quick_side=256) as cases, TemporaryDirectory() as scratch:
        runs = options.runs or Path(scratch)
        groups = {
            "Cases": {x.name: review(x / "scan.png", Case.load(x).damage, runs / x.name) for x in cases}
        }
        if options.intact:
            works = sorted(options.intact.glob("*.jpg"))
            groups["Whole intact works"] = {x.stem: review(x, None, runs / x.stem) for x in works}
    parts = [
        f"Paint is wrongly changed if it moves by more than {_VISIBLE} levels and is over {_FRINGE} px from "
        "true damage. A stop reaches the pixels that its Keep key would keep. The scripted reviewer presses "
        "that key if most of the stop's visible change is wrong, and else goes on."
    ]
    for title, results in groups.items():
        total = {
            name: sum(counts[name] for counts in results.values()) for name in next(iter(results.values()))
        }
        parts += [f"## {title}", table(_row(*each) for each in (results | {"all, by pixel": total}).items())]
    write_report(
        destination(options, "review-queue"), "The review's queue", command(MODULE, arguments), parts
    )


def review(scan: Path, damage: np.ndarray | None, out: Path) -> dict[str, int]:
    """Pixels: wrongly changed, reached after each of STOPS, and given back by the reviewer's Keep."""
    restoration.restore(scan, out, workers=0, report=False)
    run = Run.open(RunFolder(out), None)
    *_, found = queue.search(run)
    before, after, *_ = run.files.pictures(run.files.whole)
    changed = cv2.absdiff(before, after).max(axis=2) > _VISIBLE
    wrong = changed if damage is None else changed & ~ndimage.binary_dilation(damage, iterations=_FRINGE)
    reached, new = [], np.ones_like(wrong)  # stops overlap at crossings, and no pixel may count twice
    for stop in found.stops[: max(STOPS)]:
        blocks = list(Shape("keep", stop.area("keep")).blocks(run.files.whole))
        mistakes, changes = (
            sum(int((x[b.slices] & new[b.slices])[inside].sum()) for b, inside in blocks)
            for x in (wrong, changed)
        )
        for block, inside in blocks:
            new[block.slices] &= ~inside
        reached.append((mistakes, mistakes * (2 * mistakes > changes)))
    counts = {f"reached in {n}": sum(mistakes for mistakes, _ in reached[:n]) for n in STOPS}
    return {"wrong": int(wrong.sum())} | counts | {f"kept in {max(STOPS)}": sum(kept for _, kept in reached)}


def _row(name: str, counts: dict[str, int]) -> dict[str, object]:
    wrong = counts["wrong"]
    shares = {key: f"{100 * n / wrong:.0f} %" if wrong else "" for key, n in counts.items() if key != "wrong"}
    return {"Picture": name, "wrongly changed px": wrong} | shares


if __name__ == "__main__":
    main(sys.argv[1:])
