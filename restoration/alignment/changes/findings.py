"""What is reported, and how findings of several scales become one list."""

from typing import NamedTuple

import numpy as np
import shapely

NEW_CRACK, LONGER_CRACK, LOSS = "new crack", "longer crack", "loss"
_EXPLAINED = 0.7  # share of a finding that finer ones must cover for it to add nothing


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
        alike = [outlines[n].buffer(margin) for n in near if finer[n].kind == LOSS or finding.kind != LOSS]
        if shapely.union_all(alike).intersection(outline).area >= _EXPLAINED * outline.area:
            continue
        added.append(finding)
        fragments |= {
            n
            for n in near
            if finer[n].kind == finding.kind == LOSS or (outlines[n] & around).area > outlines[n].area / 2
        }
    return [finding for n, finding in enumerate(finer) if n not in fragments] + added
