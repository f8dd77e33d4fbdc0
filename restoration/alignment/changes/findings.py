"""What is reported, and how findings of several scales become one list."""

from typing import NamedTuple

import numpy as np
import shapely

NEW_CRACK, LONGER_CRACK, LOSS = "new crack", "longer crack", "loss"
# The share of a finding that finer ones must cover for it to add nothing.
_EXPLAINED = {NEW_CRACK: 0.6, LONGER_CRACK: 0.6, LOSS: 0.8}


class Finding(NamedTuple):
    """In px of the later picture at full size, with whole numbers at the pixels' corners."""

    kind: str
    sureness: float  # the evidence over the least that is reported, so 1 or more
    length: float  # of a crack's new part, or across a loss
    area: float | None  # of a loss
    wkt: str  # the outline, as text so that a checkpoint can hold it

    @property
    def outline(self) -> shapely.Geometry:
        return shapely.from_wkt(self.wkt)


def full_size(outline: shapely.Geometry, level: int) -> str:
    """The text of an outline that is in px of `level`."""
    scaled = shapely.transform(outline.simplify(0.5), lambda points: points * 2**level)
    return shapely.orient_polygons(shapely.set_precision(scaled, 0.25)).wkt


def extent(points: np.ndarray) -> float:
    """The diameter in px of the smallest circle around points with the fields x and y."""
    hull = shapely.linestrings(points["x"], points["y"]).convex_hull
    return 2 * float(shapely.minimum_bounding_radius(hull)) + 1


def merged(finer: list[Finding], coarser: list[Finding], margin: float) -> list[Finding]:
    """Each change once. A coarser finding either repeats finer ones, or takes the place of its fragments.

    `margin` is the error of a coarser outline, in px.
    """
    outlines = [finding.outline for finding in finer]
    tree, added, fragments = shapely.STRtree(outlines), [], set()
    for finding in coarser:
        outline = finding.outline
        around = outline.buffer(margin)
        near = tree.query(around, "intersects").tolist()
        if finding.kind == LOSS:
            alike = [outlines[n] for n in near if finer[n].kind == LOSS]
        else:
            alike = [outlines[n].buffer(margin) for n in near]
        if shapely.union_all(alike).intersection(outline).area >= _EXPLAINED[finding.kind] * outline.area:
            continue
        added.append(finding)
        fragments |= {
            n
            for n in near
            if finer[n].kind == finding.kind == LOSS or (outlines[n] & around).area > outlines[n].area / 2
        }
    return [finding for n, finding in enumerate(finer) if n not in fragments] + added
