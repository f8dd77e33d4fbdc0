"""Recognises a mask that is a label image, and gives each of its values a kind of damage."""

from dataclasses import dataclass, replace

import numpy as np

from restoration.kinds import AREAS, GIVEN, KINDS, MARGIN, OWN, OWN_PREFIX, SPECK, Legend
from restoration.scans.metadata import Tag
from restoration.scans.overlays.interpretation import Interpretation
from restoration.scans.overlays.levels import NOISE, MaskStatistics
from restoration.scans.scan import Scan

KINDS_MAP = Interpretation("light", 0, "the kinds of damage of a cracks.tif", is_usual=True)


@dataclass(frozen=True, eq=False)
class Labels:
    table: np.ndarray  # uint8 (256,): the kind of each level of the mask
    legend: Legend

    def with_choices(self, legend: Legend) -> Legend:
        """The run's `legend`. The mask's margins stay as they are once none of its classes is filled."""
        classes = set(self.table.tolist()).intersection(AREAS) - {SPECK}
        return (
            replace(legend, mapped=legend.mapped | {MARGIN})
            if classes and classes <= legend.mapped
            else legend
        )


def labels_of_kinds_map(image: Scan, statistics: MaskStatistics) -> Labels | None:
    """If it is a run's cracks.tif. An editor may drop its description, so its name counts too."""
    values = np.flatnonzero(statistics.planes["light"].pixels).tolist()
    known = {0, *(kind.number for kind in KINDS)}
    legend = Legend.from_description(image.tags.get(Tag.DESCRIPTION, b"").decode(errors="replace"))
    if legend is None and image.path.stem.lower().startswith("cracks") and known.issuperset(values):
        legend = Legend(mapped=frozenset()) if values[-1] > 1 else None  # 0 and 1 alone make a plain mask
    if legend is None or statistics.coloured or values[0]:
        return None
    highest = max(set(values).intersection(OWN), default=0)
    unnamed = [f"{OWN_PREFIX}label {number}" for number in OWN[len(legend.own) :] if number <= highest]
    table = np.zeros(256, np.uint8)
    table[values] = [value if value in known else GIVEN for value in values]  # white that was painted in
    return Labels(table, Legend((*legend.own, *unnamed)[: len(OWN)], legend.mapped - {MARGIN}))


def labels_of(statistics: MaskStatistics, interpretation: Interpretation) -> Labels | None:
    """If it has several small values above its ground, each becomes a class that is filled."""
    light = statistics.planes["light"]
    values = [value for value in np.flatnonzero(light.pixels).tolist() if value > interpretation.threshold]
    are_labels = interpretation.plane == "light" and interpretation.threshold == light.background
    if not (are_labels and 1 < len(values) <= len(OWN) and values[-1] <= NOISE):
        return None
    table = np.zeros(256, np.uint8)
    table[values] = OWN[: len(values)]
    names = tuple(f"{OWN_PREFIX}label {value}" for value in values)
    return Labels(table, Legend(names, Legend().mapped.difference(OWN[: len(values)])))
