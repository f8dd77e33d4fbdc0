"""A small book hand, written with a broad nib."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.random import Generator

from restoration.synthetic.strokes import curve, stroke

# Each pen stroke is a run of (across, up) digit pairs; the baseline is at 3, the x-height at 7.
_BOWL = "46 27 06 04 13 33 45"
_GLYPHS = {
    "a": "06 27 37 35 33 43|35 15 04 03 23 34", "b": "09 03|06 27 47 44 33 03", "c": "36 27 06 04 13 34",
    "d": f"{_BOWL}|49 43 53", "e": "05 35 37 17 06 04 13 34", "f": "39 29 18 13|07 37",
    "g": f"{_BOWL}|47 42 30 10 01", "h": "09 03|06 27 47 45 43", "i": "06 17 15 13 23|18 19",
    "j": "17 12 10 00|18 19", "k": "09 03|37 05|15 33 43", "l": "09 19 15 13 23",
    "m": "07 03|06 27 37 35 33|36 57 67 65 63 73", "n": "07 03|06 27 47 45 43 53",
    "o": "27 07 05 03 23 43 45 47 27", "p": "07 00|06 27 47 44 33 03", "q": f"{_BOWL}|47 40",
    "r": "07 03|06 27 37", "s": "37 17 06 15 35 34 23 03", "t": "18 14 13 34|07 37",
    "u": "07 04 03 23 44|47 43 53", "v": "07 23|23 47", "w": "07 13|13 37|37 53|53 67", "x": "07 43|47 03",
    "y": "07 23|47 22 10 00", "z": "07 47|47 03|03 43", "A": "03 39|39 63|15 55",
    "E": "09 03|09 49|06 36|03 43",
    "H": "09 03|59 53|06 56", "L": "09 03|03 43", "M": "03 09|09 34|34 69|69 63", "N": "03 09|09 53|53 59",
    "O": "39 09 06 03 33 63 66 69 39", "R": "09 03|09 49 48 46 06|26 53", "T": "09 69|39 33",
    "V": "09 33|33 69", "X": "09 53|59 03", ".": "13 14",
}  # fmt: skip
LETTERS = "".join(_GLYPHS)


@dataclass(frozen=True)
class Hand:
    height: float  # of an x, in px
    thick: float  # of the broadest stroke, in px
    thin: float = 0.35  # the hairline, as a share of that
    stretch: float = 1.0
    slant: float = 0.0
    rounding: int = 2  # 0 is angular, as blackletter is
    tremor: float = 0.08


@cache
def _skeleton(letter: str) -> list[np.ndarray]:
    parts = _GLYPHS[letter].split("|")
    return [np.array([(int(pair[0]), int(pair[1]) - 3) for pair in part.split()], float) for part in parts]


def write(
    rng: Generator, text: str, hand: Hand, start: tuple[float, float], angle: float = 0
) -> list[np.ndarray]:
    """The pen strokes of one line, whose baseline begins at `start` (row, column)."""
    unit, pen, strokes = hand.height / 4, 0.0, []
    turn = np.array([[np.sin(angle), np.cos(angle)], [-np.cos(angle), np.sin(angle)]])
    for letter in text:
        parts = _skeleton(letter) if letter in _GLYPHS else []
        ink = rng.uniform(0.75, 1)
        for part in parts:
            across, up = (part + rng.normal(0, hand.tremor, part.shape)).T
            flat = unit * np.stack([(pen + across) * hand.stretch + hand.slant * up, up], 1)
            points = curve(flat @ turn + start, hand.rounding)
            heading = np.arctan2(*np.gradient(points, axis=0).T) - angle
            breadth = hand.thin + (1 - hand.thin) * np.abs(np.sin(heading + 0.7))
            strokes.append(stroke(points, hand.thick * breadth, ink))
        pen += max((part[:, 0].max() for part in parts), default=1.5) + 0.8 + hand.thick / unit
    return strokes
