"""The time from a correction in the review until a view of 1024 px is restored again."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path
from statistics import median

import numpy as np

import restoration
from benchmarks.options import command
from benchmarks.performance.scale_scan import write_scan
from benchmarks.tables import REPORTS, table, write_report
from restoration.kinds import replaced
from restoration.report.viewer.layers import CRACK_LAYERS
from restoration.review.live.gestures import Gesture
from restoration.review.live.tiles import TILE, draw_tile
from restoration.review.session import Session
from restoration.settings.options import build_settings
from restoration.windows import Window

MODULE = "benchmarks.performance.review"
_VIEW = Window(TILE, TILE, TILE + 1024, TILE + 1024)
_ROUNDS = 3  # after one that warms up


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog=f"python -m {MODULE}", description=__doc__)
    parser.add_argument("--megapixels", type=float, nargs="+", default=[5, 40], help="4 at the least")
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options = parser.parse_args(arguments)
    rows = [row for megapixels in options.megapixels for row in _measure(megapixels)]
    parts = [
        "On a densely cracked 16-bit scan. Each time covers making the shape, saving it, and drawing the "
        "four tiles of the result and of each layer of marks; the browser's share is not in it. "
        f"Medians of {_ROUNDS}, warm. The aim is 2 s, and 1 s for the sensitivity. Warm means that the view "
        "has been drawn at one other sensitivity.",
        table(rows),
    ]
    write_report(options.out / "review-speed.md", "Speed of the review", command(MODULE, arguments), parts)


def _measure(megapixels: float) -> list[dict[str, object]]:
    with tempfile.TemporaryDirectory() as scratch:
        write_scan(Path(scratch, "scan.tif"), megapixels, "strip")
        result = restoration.restore(Path(scratch, "scan.tif"), Path(scratch, "out"), workers=0)
        session = Session(result.folder, None, build_settings({"workers": 0}))
        session.wait_for_queue()
        rows = []
        for name, correct in _corrections(session).items():
            cpu, wall = zip(*[_timed(session, correct, turn) for turn in range(1 + _ROUNDS)][1:], strict=True)
            times = {"CPU s": f"{median(cpu):.2f}", "wall s": f"{median(wall):.2f}"}
            rows.append({"Megapixels": f"{megapixels:g}", "Correction": name} | times)
        session.close()
    return rows


def _corrections(session: Session) -> dict[str, Callable[[int], object]]:
    """Each takes the number of its turn, so that no turn finds its result remembered."""
    marked = np.argwhere(replaced(session.preview.kinds(session.history.present, _VIEW)))[:, ::-1] + TILE
    middle = marked[np.argsort(np.abs(marked - 2 * TILE).sum(axis=1))]  # where all four tiles meet

    def draw(label: str, tool: str, points: np.ndarray) -> object:
        return session.editor.draw(Gesture(label=label, tool=tool, points=points.tolist()))

    square = np.array([(-40, -40), (40, -40), (40, 40), (-40, 40)])
    return {
        "Keep a line": lambda turn: draw("keep", "line", middle[[400 * turn]]),
        "Fill a loss of 80 px": lambda turn: draw("fill", "lasso", middle[400 * turn] + square),
        "Sensitivity": lambda turn: session.editor.set_sensitivity(0.3 + turn / 25),
        "Lines like this are paint": lambda turn: draw("paint", "line", middle[[400 * turn]]),
    }


def _timed(session: Session, correct: Callable[[int], object], turn: int) -> tuple[float, float]:
    cpu, wall = time.process_time(), time.perf_counter()
    correct(turn)
    for layer_name, row, column in product(("after", *CRACK_LAYERS), (1, 2), (1, 2)):
        draw_tile(session.preview, session.history.present, layer_name, 0, row, column)
    spent = time.process_time() - cpu, time.perf_counter() - wall
    session.history.undo()
    return spent


if __name__ == "__main__":
    main(sys.argv[1:])
