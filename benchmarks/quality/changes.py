"""False findings of `restoration changes` on real pairs, and the share of simulated changes that it finds."""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
import shapely
from numpy.random import Generator
from PIL import Image

from benchmarks.options import command
from benchmarks.tables import REPORTS, Row, table, write_report
from restoration.alignment.changes.comparison import compare
from restoration.alignment.changes.dates import Dates
from restoration.alignment.changes.findings import LOSS, Finding
from restoration.alignment.changes.survey import Survey, survey
from restoration.alignment.fitting import register
from restoration.alignment.levels import ArrayLevels, Levels
from restoration.alignment.matching import Pair
from restoration.pipeline.companions.aligning import (
    align_files,
    load_alignment,
    save_alignment,
    stored_levels,
)
from restoration.pipeline.folder.progress import Progress
from restoration.pipeline.tiles.threads import single_threaded
from restoration.pipeline.workers.pool import open_pool
from restoration.scans import open_scan, stage
from restoration.settings.options import build_settings
from restoration.synthetic.second_date import Change, Crack, add_changes, lift_cracks, new_shot
from restoration.windows import Window

_SQUARE, _TILE = 1024, 1536  # px
_CHANGED_SQUARES, _CHANGES = 6, 24  # in each real pair, and in each square or painting
_SIDE = 1300  # px, of the part of a painting that is photographed anew
_TRIES = 60  # at lifting a crack, in each picture
_TOLERANCE = 3  # px
_FAINT = 0.5  # of a crack's darkness
_REAL = (
    f"Squares of {_SQUARE} px are drawn from the later picture with a fixed seed. Each pair is taken to be "
    "unchanged, so every finding counts as false. The thresholds were set on other squares."
)
_FOUND = (
    "A crack is found if findings of cracks cover half of its centre line, and a flake if a loss covers its "
    f"middle, within {_TOLERANCE} px. Cracks are 100 px of real ones, with their own width and darkness, or "
    f"*faint*, with {_FAINT} of that darkness. On dark paint they are made pale. Flakes are 8 px wide, and "
    "differ from the paint by 40 levels or more."
)
_SIMULATED = (
    f"A random square of up to {_SIDE} px of each painting is photographed twice in simulation, with other "
    "dust, fibres, glints, light gradient, colour, blur, noise and JPEG. The earlier shot is also turned, "
    "scaled and bent, and is aligned without points. The light does not change its direction."
)
_LAID = f"The same changes are laid on {_CHANGED_SQUARES} squares of the later picture of each real pair."


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.quality.changes", description=__doc__)
    many = {"type": Path, "nargs": "+", "metavar": "FILE"}
    parser.add_argument("--cracks", required=True, help="plain paint with dark cracks to lift", **many)
    parser.add_argument("--paintings", default=[], help="pictures to photograph anew", **many)
    two = {"nargs": 2, "type": Path, "action": "append", "default": [], "metavar": ("ONE", "OTHER")}
    parser.add_argument("--pair", help="two photographs of an unchanged painting", **two)
    parser.add_argument("--squares", type=int, default=96, help="of each pair, either way round")
    parser.add_argument("--keep", type=Path, help="a folder for alignments to reuse, and findings' pictures")
    parser.add_argument("-o", "--out", type=Path, default=REPORTS)
    options, rng, parts = parser.parse_args(arguments), np.random.default_rng(2), []
    with single_threaded(), tempfile.TemporaryDirectory() as scratch:
        cracks = [crack for path in options.cracks for crack in lift_cracks(rng, _square(rng, path), _TRIES)]
        darkness = np.percentile([np.median(c.opacity[c.path[:, 1], c.path[:, 0]]) for c in cracks], (5, 95))
        parts.append(
            f"{_FOUND} The {len(cracks)} cracks take {darkness[0]:.0%} to {darkness[1]:.0%} of the light."
        )
        if options.paintings:
            parts += [
                "## Simulated changes, simulated shots",
                _SIMULATED,
                table(_simulated(rng, options.paintings, cracks)),
            ]
        ways = [way for one, other in options.pair for way in ((one, other), (other, one))]
        rows = [_real(rng, *way, options.keep or Path(scratch), options.squares, cracks) for way in ways]
    if rows:
        false, laid = zip(*rows, strict=True)
        parts += [
            "## Real pairs",
            _REAL,
            table(false),
            "## Simulated changes, real shots",
            _LAID,
            table(laid),
        ]
    words = command("benchmarks.quality.changes", arguments)
    write_report(options.out / "changes.md", "Changes between two dates", words, parts)
    return 0


def _square(rng: Generator, path: Path) -> np.ndarray:
    scan = open_scan(path)
    top, left = (int(rng.integers(max(side - _SIDE, 0) + 1)) for side in scan.shape)
    return scan.srgb(
        scan.read(Window(top, left, top + _SIDE, left + _SIDE).clipped(Window.whole(scan.shape)))
    )


def is_found(change: Change, findings: list[Finding]) -> bool:
    alike = [each.outline for each in findings if (each.kind == LOSS) == (change.kind == "flake")]
    near = shapely.dwithin(shapely.union_all(alike), shapely.points(change.points + 0.5), _TOLERANCE)
    return bool(near.mean() >= 0.5)


def false_findings(changes: list[Change], findings: list[Finding]) -> list[Finding]:
    truth = shapely.union_all([shapely.multipoints(change.points + 0.5) for change in changes])
    return [finding for finding in findings if not shapely.dwithin(finding.outline, truth, _TOLERANCE)]


class _Tally:
    """Whether each change was found, by its kind."""

    def __init__(self) -> None:
        self._found: dict[str, list[bool]] = defaultdict(list)

    def add(self, changes: list[Change], findings: list[Finding], is_faint: bool) -> None:
        for change in changes:
            name = f"faint {change.kind}s" if is_faint and change.kind != "flake" else f"{change.kind}s"
            self._found[name].append(is_found(change, findings))

    @property
    def row(self) -> dict[str, str]:
        return {name: f"{sum(x)} of {len(x)}, {np.mean(x):.0%}" for name, x in sorted(self._found.items())}


def _faded(cracks: list[Crack], is_faint: bool) -> list[Crack]:
    return [Crack(crack.opacity * _FAINT, crack.path) for crack in cracks] if is_faint else cracks


def _simulated(rng: Generator, paintings: list[Path], cracks: list[Crack]) -> list[Row]:
    tally, pixels, false = _Tally(), 0, 0
    for path in paintings:
        for is_faint in (False, True):
            picture = _square(rng, path)
            changed, changes = add_changes(rng, picture, _faded(cracks, is_faint), _CHANGES)
            earlier, later = (ArrayLevels(new_shot(rng, x, moved=x is picture)) for x in (picture, changed))
            findings = []  # a refusal finds nothing
            if registration := register(Pair(later, earlier), lambda name: map, None):
                dates = Dates(earlier, later, registration)
                findings = compare(dates, survey(dates), Window.whole(later.shape), _TILE).findings
            tally.add(changes, findings, is_faint)
            pixels, false = pixels + picture[..., 0].size, false + len(false_findings(changes, findings))
            missed = [(x.kind, *x.points[0].tolist()) for x in changes if not is_found(x, findings)]
            print(path.name, is_faint, "missed", missed, "false so far", false, file=sys.stderr)
    return [{"Paintings": len(paintings), **tally.row, "false findings": f"{false} in {pixels / 1e6:.0f} MP"}]


def _real(
    rng: Generator, earlier: Path, later: Path, keep: Path, count: int, cracks: list[Crack]
) -> tuple[Row, Row]:
    work, name = keep / f"{earlier.stem}-{later.stem}", {"Earlier, later": f"{earlier.stem}, {later.stem}"}
    dates = _aligned(earlier, later, work)
    fitted, began = survey(dates), time.process_time()
    squares = [each for each in Window.whole(dates.later.shape).tiles(_SQUARE) if each.area == _SQUARE**2]
    squares = [squares[n] for n in np.random.default_rng(0).permutation(len(squares))[:count]]
    results = [compare(dates, fitted, square, _TILE) for square in squares]
    seconds, summaries = time.process_time() - began, [result.coverage.summary for result in results]
    findings = [finding for result in results for finding in result.findings]
    _picture(dates, fitted, findings, work / "findings.png")
    judged = sum(each["judged_share"] for each in summaries) * _SQUARE**2 / 1e6
    finest = np.median([each["finest_crack_px"]["median"] for each in summaries if each["finest_crack_px"]])
    losses = sum(finding.kind == LOSS for finding in findings)
    false = {
        "MP, of which judged": f"{len(squares) * _SQUARE**2 / 1e6:.0f}, {judged:.0f}",
        "cracks, losses": f"{len(findings) - losses}, {losses}",
        "in 10 MP judged": f"{10 * len(findings) / judged:.2f}",
        "greatest sureness": max((finding.sureness for finding in findings), default=""),
        "finest crack, px": f"{finest:.2f}",
        "CPU s": f"{seconds:.0f}",
    }
    tally = _Tally()
    shown = [
        at for at, each in zip(squares, summaries, strict=True) if not each["unjudged_shares"]["not_shown"]
    ]
    for number, square in enumerate(shown[:_CHANGED_SQUARES]):
        is_faint = number % 2 == 1
        changed, changes = add_changes(rng, dates.later.read(0, square), _faded(cracks, is_faint), _CHANGES)
        found = compare(dates._replace(later=_Patched(dates.later, square, changed)), fitted, square, _TILE)
        moved = [Change(each.kind, each.points + np.array([square.left, square.top])) for each in changes]
        tally.add(moved, found.findings, is_faint)
    return name | false, name | tally.row


class _Patched:
    """Levels with other pixels in one window of level 0."""

    def __init__(self, levels: Levels, window: Window, pixels: np.ndarray) -> None:
        self._levels, self._window, self._pixels, self.shape = levels, window, pixels, levels.shape

    def read(self, level: int, window: Window) -> np.ndarray:
        pixels, part = self._levels.read(level, window).copy(), window.clipped(self._window)
        if not level and part.area:
            pixels[part.within(window)] = self._pixels[part.within(self._window)]
        return pixels


def _aligned(earlier: Path, later: Path, work: Path) -> Dates:
    images = [stage(open_scan(path), work / f"{n}.copy") for n, path in enumerate((later, earlier))]
    if not (saved := work / "alignment.json").exists():
        with open_pool(build_settings({"workers": 0})) as pool:
            save_alignment(saved, align_files(*images, work, pool, Progress(work, lambda step: None, [], {})))
    return Dates(*stored_levels(*images, work)[::-1], load_alignment(saved)[0])


def _picture(dates: Dates, fitted: Survey, findings: list[Finding], path: Path) -> None:
    """Each finding before and after, side by side, to be looked at."""
    columns = []
    for finding in findings:
        left, top, right, bottom = map(int, finding.outline.bounds)
        x, y = (left + right) // 2, (top + bottom) // 2
        earlier, later = dates.read(
            0, Window(y, x, y, x).grown(min(max(right - left, bottom - top, 24), 200))
        )[0]
        both = np.vstack([fitted.appearance.recoloured(earlier).clip(0, 255).astype(np.uint8), later])
        columns.append(cv2.resize(both, (160, 320), interpolation=cv2.INTER_CUBIC))
    if columns:
        Image.fromarray(np.hstack(columns)).save(path)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
