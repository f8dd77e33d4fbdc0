"""The kinds of damage, declared once. A map of kinds is uint8, as cracks.tif stores it; 0 is sound paint.

A kind's number is only its name in the files: nothing is derived from its order or parity.

A *class* is what the user names: "cracks", "loss", "retouching", "speck" or "damage: NAME". A run's `Legend`
gives the user's own classes their numbers, and says which kinds are only mapped.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from restoration.errors import InputError


class Kind(NamedTuple):
    name: str  # in run.json and in the viewer's addresses
    number: int  # in cracks.tif; a released number never changes its meaning
    treatment: Literal["replaced", "retoned", "mapped"]  # unless the run's legend says otherwise
    meaning: str  # in the description of cracks.tif
    label: str  # in the viewer
    colour: str
    opacity: float = 1
    is_crack: bool = False  # counts towards the measurements of the craquelure
    is_detected: bool = True  # False if only the user marks it


DARK, BRIGHT, BORDER, GIVEN, RIM, LOSS, RETOUCHING, SPECK, MARGIN = 1, 2, 3, 4, 5, 6, 7, 8, 9
_OWN_COLOURS = (
    *("#1f3fc8", "#ff9ecb", "#6b3a14", "#b5e61d", "#00ffd0", "#7a0177"),
    *("#ffc48a", "#4d7c0f", "#9fb8ff", "#b8a000", "#005f73", "#ff6f61"),
)
OWN = range(16, 16 + len(_OWN_COLOURS))  # the numbers of the user's own classes
CRACKS, OWN_PREFIX = "cracks", "damage: "
CLASSES = {"loss": LOSS, "retouching": RETOUCHING, "speck": SPECK}
AREAS = (*CLASSES.values(), *OWN)  # the kinds that are outlined
CRACK_PARTS = (DARK, BRIGHT, BORDER, RIM)  # the class "cracks"
LONGEST_NAME = 40  # characters
_PLURALS = {"losses": "loss", "retouchings": "retouching", "specks": "speck"}
_HEADING, _LEGEND = "Kind of damage", "\nLegend: "  # in the description of cracks.tif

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
    # Around damage that was learned and is filled. Its blurred edge would tint the fill.
    Kind("margin", MARGIN, "replaced", "margin", "Margins of filled damage", "#ffd9d9", is_detected=False),
    *(
        Kind(f"own-{n}", number, "mapped", f"class {n}", f"Class {n}", colour, is_detected=False)
        for n, (number, colour) in enumerate(zip(OWN, _OWN_COLOURS, strict=True), 1)
    ),
    Kind("retouching", RETOUCHING, "mapped", "retouching", "Retouching", "#00a884", is_detected=False),
    Kind("loss", LOSS, "mapped", "loss", "Losses", "#e5202e", is_detected=False),
    Kind("speck", SPECK, "replaced", "speck", "Specks", "#b800b8", is_detected=False),
)


def class_name(text: str) -> str | None:
    """The usual spelling of a class other than the cracks; None if `text` names none.

    A ValueError says what is wrong with the name of a class of the user's own.
    """
    base, _, name = (" ".join(part.split()) for part in text.partition(":"))
    is_own = base.lower() == "damage"
    word = (name if is_own else text.strip()).lower()
    if (word := _PLURALS.get(word, word)) in CLASSES:
        return word
    if is_own and not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
        raise ValueError(f"a class needs a name of up to {LONGEST_NAME} characters, as in 'damage: stain'")
    return OWN_PREFIX + name if is_own else None


@dataclass(frozen=True)
class Legend:
    """What the numbers of one map of kinds mean, and what becomes of each."""

    own: tuple[str, ...] = ()  # the user's classes as "damage: NAME", in the order of `OWN`
    mapped: frozenset[int] = frozenset(kind.number for kind in KINDS if kind.treatment == "mapped")

    @classmethod
    def from_json(cls, content: Mapping[str, Any] | None) -> "Legend":
        """A run of an earlier release has none."""
        return cls(tuple(content["own"]), frozenset(content["mapped"])) if content else cls()

    @classmethod
    def from_description(cls, description: str) -> "Legend | None":
        """The legend of a cracks.tif; None if the description is not that of one."""
        if not description.startswith(_HEADING):
            return None
        try:
            legend = cls.from_json(json.loads(description.partition(_LEGEND)[2].rstrip("\0")))
            return legend if all(name == class_name(name) for name in legend.own) else cls()
        except (ValueError, KeyError, TypeError, AttributeError):
            return cls()

    def as_json(self) -> dict[str, Any]:
        return {"own": list(self.own), "mapped": sorted(self.mapped)}

    @property
    def description(self) -> str:
        """For cracks.tif, in ASCII as TIFF asks."""
        words = ", ".join(f"{kind.number} {kind.meaning}" for kind in self.kinds)
        text = f"{_HEADING}: {words}".encode("ascii", "replace").decode()
        return text + _LEGEND + json.dumps(self.as_json())

    @property
    def kinds(self) -> list[Kind]:
        """By number, with this legend's names and treatments."""
        names, found = dict(zip(OWN, self.own, strict=False)), []
        for kind in (kind for kind in by_number() if kind.number not in OWN or kind.number in names):
            name = names.get(kind.number, "").removeprefix(OWN_PREFIX)
            meaning, label, treatment = name or kind.meaning, name or kind.label, kind.treatment
            if kind.number in self.mapped:
                label, treatment = f"{name or label.partition(' (')[0]} (only mapped)", "mapped"
            elif treatment == "mapped":
                treatment = "replaced"
            found.append(kind._replace(meaning=meaning, label=label, treatment=treatment))
        return found

    @property
    def classes(self) -> dict[str, int]:
        """The number of each class but the cracks."""
        return CLASSES | dict(zip(self.own, OWN, strict=False))

    def number(self, name: str) -> int:
        """Of one of its `classes`, in any case; 0 if it has none of that name."""
        return next((n for known, n in self.classes.items() if known.casefold() == name.casefold()), 0)

    def with_classes(self, names: Iterable[str]) -> "Legend":
        """With those of the classes that it lacks, in their order. They are only mapped."""
        legend = self
        for name in dict.fromkeys(names):
            if legend.number(name):
                continue
            if len(legend.own) >= len(OWN):
                raise InputError(
                    f"The class '{name}' is one too many; use at most {len(OWN)} classes of your own."
                )
            legend = Legend((*legend.own, name), legend.mapped | {OWN[len(legend.own)]})
        return legend

    def with_choices(self, fill: Iterable[str], only_map: Iterable[str]) -> "Legend":
        """With these classes filled, and those only mapped. Names that it lacks are passed over."""

        def numbers(names: Iterable[str]) -> set[int]:
            return {
                n for name in names for n in (CRACK_PARTS if name == CRACKS else [self.number(name)]) if n
            }

        return replace(self, mapped=self.mapped - numbers(fill) | numbers(only_map))

    def treated(self, kinds: np.ndarray) -> np.ndarray:
        """The map as the fill sees it: one on which `replaced`, `retoned` and `masked` follow this legend.

        Cracks that stay count as paint, and so run on through a filled loss. Other damage that stays
        becomes a mapped kind, which the fill does not copy.
        """
        if self.mapped.isdisjoint(CRACK_PARTS) and kinds.max(initial=0) <= RIM:
            return kinds
        table = np.arange(256, dtype=np.uint8)
        table[list(self.mapped)] = 0
        table[list(AREAS)] = [LOSS if number in self.mapped else GIVEN for number in AREAS]
        return table[kinds]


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


def only_mapped(kinds: np.ndarray) -> np.ndarray:
    """Bool, of the shape of `kinds`: damage that stays as it is."""
    return (kinds > 0) & ~masked(kinds)


def cracks(kinds: np.ndarray) -> np.ndarray:
    """Bool, of the shape of `kinds`: the cracks themselves, without their borders and rims."""
    return _where(kinds, lambda kind: kind.is_crack)


def count(kinds: np.ndarray, legend: Legend | None = None) -> dict[str, int]:
    """The pixels of a map of `kinds`, of any shape, by each kind's name; under "masked", all that are.

    The damage map has the figures of the `AREAS` and their margins.
    """
    listed = (kind for kind in by_number() if kind.number not in (*AREAS, MARGIN))
    counts = {kind.name: int(np.count_nonzero(kinds == kind.number)) for kind in listed}
    return counts | {"masked": int(np.count_nonzero(masked((legend or Legend()).treated(kinds))))}


def _where(kinds: np.ndarray, test: Callable[[Kind], bool]) -> np.ndarray:
    """A few comparisons are quicker than a look-up table."""
    found = np.zeros(np.shape(kinds), bool)
    for kind in filter(test, KINDS):
        found |= kinds == kind.number
    return found
