"""The kinds of damage, declared once. A map of kinds is uint8, as cracks.tif stores it; 0 is sound paint.

A kind's number is only its name in the files: nothing is derived from its order or parity.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np


class Kind(NamedTuple):
    name: str  # in run.json and in the viewer's addresses
    number: int  # in cracks.tif; a released number never changes its meaning
    treatment: Literal["replaced", "retoned", "mapped"]  # what is only mapped stays as it is in the result
    meaning: str  # in the description of cracks.tif
    label: str  # in the viewer
    colour: str
    opacity: float = 1
    is_crack: bool = False  # counts towards the measurements of the craquelure
    is_detected: bool = True  # False if only the user marks it


DARK, BRIGHT, BORDER, GIVEN, RIM = 1, 2, 3, 4, 5

# The viewer draws later rows over earlier ones. The colours differ in lightness as well as in hue, which
# keeps them apart for colour-blind readers.
KINDS = (
    # Sound paint beside a crack that is slightly paler or darker than the paint further off.
    Kind("rim", RIM, "retoned", "rim", "Rims (retoned only)", "#8c6bd9", opacity=0.6),
    # Damaged paint beside a crack, such as a worn, bright edge.
    Kind("border", BORDER, "replaced", "border", "Borders (replaced)", "#f57c00"),
    Kind("dark", DARK, "replaced", "dark crack", "Dark cracks", "#3cc3ff", is_crack=True),
    Kind("bright", BRIGHT, "replaced", "bright crack", "Bright cracks", "#fff35c", is_crack=True),
    Kind(
        "given",
        GIVEN,
        "replaced",
        "marked by the user",
        "Marked in the given mask",
        "#d9b3ff",
        is_crack=True,
        is_detected=False,
    ),
)


def by_number() -> list[Kind]:
    """The kinds in the order of their numbers; `KINDS` is in the order of drawing."""
    return sorted(KINDS, key=lambda kind: kind.number)


def replaced(kinds: np.ndarray) -> np.ndarray:
    """Bool, of the shape of `kinds`: the pixels that get new paint."""
    return _where(kinds, lambda kind: kind.treatment == "replaced")


def retoned(kinds: np.ndarray) -> np.ndarray:
    """Bool, of the shape of `kinds`: the pixels that lose a tint and keep their grain."""
    return _where(kinds, lambda kind: kind.treatment == "retoned")


def masked(kinds: np.ndarray) -> np.ndarray:
    """Bool, of the shape of `kinds`: the pixels that are replaced or retoned, which mask.tif shows."""
    return _where(kinds, lambda kind: kind.treatment != "mapped")


def cracks(kinds: np.ndarray) -> np.ndarray:
    """Bool, of the shape of `kinds`: the cracks themselves, without their borders and rims."""
    return _where(kinds, lambda kind: kind.is_crack)


def count(kinds: np.ndarray) -> dict[str, int]:
    """The pixels of a map of `kinds`, of any shape, by each kind's name; under "masked", all that are."""
    counts = {kind.name: int(np.count_nonzero(kinds == kind.number)) for kind in by_number()}
    return counts | {"masked": sum(counts[kind.name] for kind in KINDS if kind.treatment != "mapped")}


def _where(kinds: np.ndarray, test: Callable[[Kind], bool]) -> np.ndarray:
    """A few comparisons are quicker than a look-up table."""
    found = np.zeros(np.shape(kinds), bool)
    for kind in filter(test, KINDS):
        found |= kinds == kind.number
    return found
