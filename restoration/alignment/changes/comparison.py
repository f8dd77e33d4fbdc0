"""Compares two dates tile by tile, at full size and then at coarser levels for what is larger.

A mark that comes near its tile's edge is handed back as points, and judged once it has been joined to the
rest. So the findings do not depend on the tiles.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import cv2
import numpy as np

from restoration.alignment.changes import areas, coverage, lines
from restoration.alignment.changes.appearance import Matched, match
from restoration.alignment.changes.coverage import Coverage
from restoration.alignment.changes.dates import Dates
from restoration.alignment.changes.findings import Finding, merged
from restoration.alignment.changes.grouping import groups
from restoration.alignment.changes.local import STEP
from restoration.alignment.changes.survey import Survey
from restoration.tasks import MapTasks
from restoration.windows import Window

VERSION = 1  # raise it when the findings change, so that no stopped comparison is taken up
REACH = 160  # px of a level, that a pixel's evidence depends on
_LEVEL_STEP = 2  # the local medians absorb a loss over about 70 px wide, and a quarter of that is still found
_SMALLEST_SIDE = 48  # px; a level at which the region is smaller is not compared
_MOST_GAIN = 4  # where the later picture has more times the detail, the earlier one is too soft
_MOST_PLAIN_GAIN = 2.5  # likewise where nothing could be matched
_FRINGE = np.ones((15, 15), np.uint8)  # the filters for lines see a picture's edge from so far
_OUTLINE_ERROR = 3  # px of a level


class Comparison(NamedTuple):
    findings: list[Finding]  # the surest first
    coverage: Coverage


class _Rule(NamedTuple):
    """How points become findings."""

    cell: int
    fewest: int
    judge: Callable[[np.ndarray, int], Finding | None]


class _Sorted(NamedTuple):
    findings: list[Finding]
    pending: np.ndarray  # the points of marks that may go on elsewhere


class _Tile(NamedTuple):
    marks: list[_Sorted]  # for each rule
    codes: np.ndarray | None  # of `Coverage`, at the finest level


class _Pass(NamedTuple):
    dates: Dates
    survey: Survey
    level: int
    region: Window  # in px of that level

    @property
    def is_finest(self) -> bool:
        return self.level == self.survey.level

    @property
    def has_lines(self) -> bool:
        """The second level finds dark cracks that are wide and faint."""
        return self.level <= self.survey.level + _LEVEL_STEP

    @property
    def rules(self) -> list[_Rule]:
        fewest = areas.FEWEST_POINTS if self.is_finest else areas.FEWEST_COARSE_POINTS
        rules = [_Rule(areas.CELL, fewest, areas.judge_area)]
        return [_Rule(lines.CELL, lines.FEWEST_POINTS, lines.judge_line), *rules] if self.has_lines else rules


def compare(
    dates: Dates, survey: Survey, region: Window, tile_size: int, map_tasks: MapTasks = map
) -> Comparison:
    """What is new in a `region` of the later picture. Each level is one call of `map_tasks`."""
    side, level = max(tile_size // coverage.CELL, 1) * coverage.CELL, survey.level
    findings: list[Finding] = []
    codes: list[list[np.ndarray]] = []
    while level == survey.level or max(region.reduced(level).shape) >= _SMALLEST_SIDE:
        this = _Pass(dates, survey, level, region.reduced(level))
        tiles = list(this.region.aligned(coverage.CELL).tiles(side))
        results = map_tasks(_compare_tile, [(this, tile) for tile in tiles])
        for found in _gather(this, zip(tiles, results, strict=True), codes):
            findings = merged(findings, found, _OUTLINE_ERROR * 2**level)
        level += _LEVEL_STEP
    findings.sort(key=lambda finding: (-finding.sureness, finding.wkt))
    return Comparison(findings, Coverage(np.block(codes), coverage.CELL << survey.level, region))


def _gather(
    this: _Pass, results: Iterable[tuple[Window, _Tile]], codes: list[list[np.ndarray]]
) -> list[list[Finding]]:
    """The findings of each rule. Pending points are joined after each row of tiles. Adds to `codes`."""
    findings: list[list[Finding]] = [[] for _ in this.rules]
    pending: list[list[np.ndarray]] = [[] for _ in this.rules]
    for tile, result in results:
        if result.codes is not None:
            codes += [[]] if tile.left <= this.region.left else []
            codes[-1].append(result.codes)
        for rule, marks, found, waiting in zip(this.rules, result.marks, findings, pending, strict=True):
            found += marks.findings
            waiting.append(marks.pending)
            if tile.right >= this.region.right:
                done = this.region._replace(bottom=tile.bottom)
                joined = _sort(np.concatenate(waiting), rule, this, done)
                found += joined.findings
                waiting[:] = [joined.pending]
    return findings


def _sort(points: np.ndarray, rule: _Rule, this: _Pass, seen: Window) -> _Sorted:
    """Judge the marks that cannot go on into a part of the region outside the window that was `seen`."""
    findings, pending, region = [], [points[:0]], this.region
    for group in groups(points, rule.cell):
        x, y = group["x"], group["y"]
        around = Window(y[0], x.min(), y[-1] + 1, x.max() + 1).grown(rule.cell).clipped(region)
        if around.clipped(seen) != around:
            pending.append(group)
        elif len(group) >= rule.fewest and (finding := rule.judge(group, this.level)):
            findings.append(finding)
    return _Sorted(findings, np.concatenate(pending))


def _compare_tile(task: tuple[_Pass, Window]) -> _Tile:
    this, tile = task
    window, appearance, codes = tile.grown(REACH), this.survey.appearance, None
    sample, shown = this.dates.read(this.level, window)
    matched = match(
        *sample, appearance._replace(blur=appearance.blur / 2 ** (this.level - this.survey.level))
    )
    wanted = np.zeros_like(shown)
    wanted[tile.clipped(this.region).within(window)] = True
    reasons = _reasons(this, window, matched, shown)
    judged = wanted & (reasons == 0)
    # A large loss leaves no detail to match, and needs no exact alignment.
    points = [areas.find_areas(matched, judged if this.is_finest else wanted & shown)]
    if this.has_lines:
        found = lines.find_lines(matched, judged)
        # At the second level a row of glints runs together into a pale line.
        points.insert(0, found.points if this.is_finest else found.points[found.points["sign"] > 0])
    if this.is_finest:
        core = tuple(slice(axis.start // STEP, axis.stop // STEP) for axis in tile.within(window))
        widths = lines.finest_width(found.least[core], appearance.blur)
        codes = coverage.cell_codes(widths, reasons[STEP // 2 :: STEP, STEP // 2 :: STEP][core])
    for each in points:
        each["x"] += window.left
        each["y"] += window.top
    return _Tile(
        [_sort(each, rule, this, tile) for each, rule in zip(points, this.rules, strict=True)], codes
    )


def _reasons(this: _Pass, window: Window, matched: Matched, shown: np.ndarray) -> np.ndarray:
    """uint8 (rows, columns): the code of `coverage` that says why a pixel is not judged, or 0."""
    reasons, unsure = np.zeros(window.shape, np.uint8), this.dates.registration.unsure(window, this.level)
    reasons[unsure & ~matched.is_plain] = coverage.UNALIGNED  # on plain paint a slip does no harm
    reasons[(matched.gain > _MOST_GAIN) | (unsure & (matched.gain > _MOST_PLAIN_GAIN))] = coverage.TOO_SOFT
    reasons[cv2.erode(shown.view(np.uint8), _FRINGE) == 0] = coverage.NOT_SHOWN
    return reasons
