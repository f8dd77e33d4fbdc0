"""Crack networks, grown as paint fails: one crack at a time, each ending where it meets an older one."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from restoration.jit import kernel
from restoration.synthetic.fields import Shape, between
from restoration.synthetic.strokes import STEP


class Pattern(NamedTuple):
    spacing: float  # px between cracks
    width: float  # px, of the oldest cracks
    grain: float = 0.0  # direction of the first cracks, in radians
    disorder: float = 0.25  # how far cracks stray from the grain and its normal, in radians
    crossing: float = 0.5  # share of later cracks that run across the grain
    jagged: float = 0.3  # size of the kinks, in radians
    kink: float = 5.0  # px between kinks
    ease: float = 1.0  # 1 makes kinks sharp; less rounds them
    curvature: float = 0.004  # radians a px
    forks: float = 0.1  # share of cracks that branch off an older one
    pull: float = 0.0  # 0 to 1: how firmly a crack turns to meet a nearby one square on
    reach: float = 12.0  # mean free length, in spacings: a short reach leaves free ends
    taper: float = 0.5  # width of the youngest cracks, as a share of the oldest's
    rough: float = 0.2  # variation of width and depth along a crack
    clearance: float = 0.25  # in spacings: how near an older crack one may start
    splits: float = 0.0  # share of cracks that take the shortest way across their island


def random_pattern(rng: Generator, width: float, spacing: float) -> Pattern:
    smooth = width < 1.6 and rng.random() < 0.3
    return Pattern(
        spacing=spacing,
        width=width,
        grain=rng.choice([0, np.pi / 2]) + rng.normal(0, 0.1)
        if rng.random() < 0.5
        else rng.uniform(0, np.pi),
        disorder=between(rng, 0.05, 0.4) if rng.random() < 0.5 else 3.0,
        crossing=rng.uniform(0.15, 0.85),
        jagged=between(rng, 0.03, 0.15) if smooth else between(rng, 0.15, 0.7),
        kink=between(rng, 2.5, 12) * max(width / 2, 1),
        ease=min(between(rng, 0.12, 2), 1),
        curvature=between(rng, 0.05, 0.5) / max(spacing, 20),
        forks=rng.uniform(0, 0.9) * rng.integers(2),
        pull=rng.random() * (rng.random() < 0.6),
        reach=between(rng, 2, 30),
        taper=rng.uniform(0.3, 0.9),
        rough=rng.uniform(0.08, 0.5 if width < 1.6 else 0.35),
    )


def network(rng: Generator, shape: Shape, pattern: Pattern) -> np.ndarray:
    """The dabs (see `strokes`) of a whole network; opacity stands for depth."""
    margin = int(min(pattern.spacing, 60))  # so that cracks run off the edge
    rows, columns = shape[0] + 2 * margin, shape[1] + 2 * margin
    dabs = _grow(int(rng.integers(2**31)), rows, columns, Pattern(*map(float, pattern)))
    dabs[:, :2] -= margin
    return dabs


@kernel
def _grow(seed: int, rows: int, columns: int, pattern: Pattern) -> np.ndarray:
    np.random.seed(seed)  # noqa: NPY002 - numba's own generator
    owner = np.zeros((rows, columns), np.int32)
    dabs = np.empty((int(2 * rows * columns / pattern.spacing / STEP), 4), np.float32)
    used, crack = 0, 0
    for _ in range(int(40 * rows * columns / pattern.spacing**2) + 40):
        age = used / len(dabs)
        row, column, parent = _uniform() * (rows - 1), _uniform() * (columns - 1), 0
        angle = pattern.grain + pattern.disorder * _normal()
        if age > 0.2 and _uniform() < pattern.crossing:
            angle += np.pi / 2
        if used and _uniform() < pattern.forks:
            fork = int(_uniform() * used)
            row, column = np.float64(dabs[fork, 0]), np.float64(dabs[fork, 1])
            parent = owner[int(row), int(column)]
            angle += np.pi * (_uniform() < 0.5)
        ahead = 0.5 * pattern.spacing * (parent > 0)
        clearance = (0.25 if parent else pattern.clearance) * pattern.spacing
        if _nearest(owner, row + ahead * np.sin(angle), column + ahead * np.cos(angle), clearance, 0)[0]:
            continue
        if pattern.splits and not parent and _uniform() < pattern.splits:
            near, bearing = _nearest(owner, row, column, 1.5 * pattern.spacing, 0)
            angle = bearing + 0.15 * _normal() if near else angle
        crack += 1
        width = (
            pattern.width * (1 - (1 - pattern.taper) * min(age * 1.3, 1) ** 0.7) * np.exp(0.15 * _normal())
        )
        for side in range(1 if parent else 2):
            used = _run(owner, dabs, used, crack, parent, row, column, angle + side * np.pi, width, pattern)
        if used >= 0.98 * len(dabs):
            break
    return dabs[:used]


@kernel
def _run(
    owner: np.ndarray, dabs: np.ndarray, used: int, crack: int, parent: int,
    row: float, column: float, angle: float, width: float, pattern: Pattern,
) -> int:  # fmt: skip
    """Extend one crack until it meets another, leaves the picture or dies out."""
    length = pattern.spacing * pattern.reach * (0.2 - 0.8 * np.log(1 - _uniform()))
    bend, aim, kink, swell, depth = pattern.curvature * _normal(), 0.0, 0.0, 0.0, 0.0
    for step in range(min(int(length / STEP), len(dabs) - used)):
        if _uniform() < STEP / pattern.kink:
            aim = pattern.jagged * _normal()
        kink += pattern.ease * (aim - kink)
        bend += 0.01 * (pattern.curvature * 14 * _normal() - bend)
        angle += bend * STEP
        if pattern.pull and step % 4 == 0 and step * STEP > 0.4 * pattern.spacing * (parent > 0):
            near, bearing = _nearest(owner, row, column, 0.25 * pattern.spacing, crack)
            angle += near * pattern.pull * min(12 / pattern.spacing, 1) * np.sin(bearing - angle)
        swell += 0.3 * _normal() - 0.045 * swell
        depth += 0.3 * _normal() - 0.045 * depth
        row, column = row + STEP * np.sin(angle + kink), column + STEP * np.cos(angle + kink)
        if not (0 <= row < owner.shape[0] - 1 and 0 <= column < owner.shape[1] - 1):
            break
        tip = min(0.35 + (length - step * STEP) / 15, 1.0)
        dabs[used, 0], dabs[used, 1] = row, column
        dabs[used, 2] = width * tip * np.exp(pattern.rough * swell)
        dabs[used, 3] = min(0.9 + 0.6 * pattern.rough * depth, 1)
        used += 1
        y, x = int(row), int(column)
        met = owner[y, x]
        if met and met != crack and (met != parent or step > 8):
            break
        for below in (y, y + 1):  # two thick, or a diagonal crack would slip through
            owner[below, x] = owner[below, x] or crack
    return used


@kernel
def _nearest(owner: np.ndarray, row: float, column: float, radius: float, own: int) -> tuple[bool, float]:
    """Whether a crack other than `own` lies within `radius`, and the bearing of its nearest point."""
    least, bearing = np.inf, 0.0
    for y in range(max(int(row - radius), 0), min(int(row + radius) + 1, owner.shape[0])):
        for x in range(max(int(column - radius), 0), min(int(column + radius) + 1, owner.shape[1])):
            if owner[y, x] and owner[y, x] != own and (y - row) ** 2 + (x - column) ** 2 < least:
                least, bearing = (y - row) ** 2 + (x - column) ** 2, np.arctan2(y - row, x - column)
    return least < np.inf, bearing


@kernel
def _uniform() -> float:
    return np.random.random()  # noqa: NPY002


@kernel
def _normal() -> float:
    return np.random.standard_normal()  # noqa: NPY002
