"""Corrections as geometry, and the pixels that they cover.

Shapes are in px of the upright scan: x to the right, y down, and (0, 0) the outer corner of the first pixel.
A shape covers the pixels whose centres it holds, so it covers the same ones through any window.
"""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np
import shapely

from restoration.kinds import GIVEN, Legend, replaced
from restoration.scans.overlays.orientation import Turn
from restoration.scans.overlays.strokes import Points
from restoration.windows import Window

# "outline" is the exact extent of some damage, "dab" an example of it, and "sound" an example of sound paint.
Label = Literal["keep", "fill", "crack", "paint", "outline", "dab", "sound"]
LABELS: tuple[Label, ...] = get_args(Label)
LOCAL: tuple[Label, ...] = ("outline", "fill", "keep")  # in the order of applying them, so that keep wins
DABS: tuple[Label, ...] = ("dab", "sound")  # these teach the damage of the whole painting
SOUND = 1  # the label of sound paint among the dabs, as the learner has it
EXAMPLES: tuple[Label, ...] = ("crack", "paint")  # these act on the whole painting
_PAIRS = ({"paint", "keep"}, {"crack", "fill"})
_BLOCK = 128  # px; only blocks that an outline crosses are tested pixel by pixel


def bounds_of(area: shapely.Geometry) -> Window:
    """The smallest window of whole pixels around it."""
    left, top, right, bottom = area.bounds
    return Window(int(np.floor(top)), int(np.floor(left)), int(np.ceil(bottom)), int(np.ceil(right)))


@dataclass(frozen=True, eq=False)
class Shape:
    """One correction: a label, and the polygon that it applies to."""

    label: Label
    area: shapely.Geometry
    feature: dict[str, Any] = field(default_factory=dict, repr=False)  # as read, with the user's properties
    damage: str = ""  # the class of an outline or a dab, as `kinds.class_name` spells it

    @cached_property
    def name(self) -> str:
        """A hash of the label and the polygon, which does not depend on the program that saved them."""
        text = self.label + self.damage.casefold()
        return hashlib.sha256(text.encode() + shapely.normalize(self.area).wkb).hexdigest()[:16]

    @cached_property
    def bounds(self) -> Window:
        """The upright window around it."""
        return bounds_of(self.area)

    def is_paired(self, other: "Shape") -> bool:
        """Whether both are one correction: the same shape, or an example and the keep or fill of its line."""
        return self is other or ({self.label, other.label} in _PAIRS and self.area == other.area)

    def covers_any(self, window: Window) -> bool:
        """Whether it covers a pixel of an upright window."""
        return any(inside.any() for _, inside in self.blocks(window))

    def blocks(self, window: Window) -> Iterator[tuple[Window, np.ndarray]]:
        """The blocks of an upright window that it touches, each with its covered pixels as a bool array."""
        part = self.bounds.clipped(window)
        if not part.area:
            return
        area = shapely.from_wkb(self.area.wkb)  # a prepared geometry must not be shared between threads
        shapely.prepare(area)
        for block in part.tiles(_BLOCK):
            box = shapely.box(block.left, block.top, block.right, block.bottom)
            if area.covers(box):
                yield block, np.ones(block.shape, bool)
            elif area.intersects(box):
                rows, columns = np.ogrid[block.slices]
                yield block, shapely.intersects_xy(area, columns + 0.5, rows + 0.5)


@dataclass(frozen=True)
class Overlay:
    """Shapes laid over a scan. Its windows and points are in the scan's stored pixel order."""

    shapes: tuple[Shape, ...]
    upright: Turn  # from stored to shown

    def of(self, *labels: Label) -> list[Shape]:
        return [shape for shape in self.shapes if shape.label in labels]

    def near(self, window: Window) -> "Overlay":
        """Only the shapes whose bounds overlap the window, without the user's properties."""
        return Overlay(tuple(replace(s, feature={}) for s in self._overlapping(window)), self.upright)

    @property
    def classes(self) -> list[str]:
        """Those of its outlines and dabs, in the order in which they first appear."""
        return list(dict.fromkeys(shape.damage for shape in self.shapes if shape.damage))

    @property
    def can_teach(self) -> bool:
        """Whether it has dabs of both damage and sound paint."""
        return all(self.of(label) for label in DABS)

    def places(self, *labels: Label) -> dict[str, list[int]]:
        """The window around each shape of these labels, as [top, left, bottom, right], by its name."""
        return {shape.name: list(self.upright.inverse.window(shape.bounds)) for shape in self.of(*labels)}

    def covered(self, label: Label, window: Window) -> np.ndarray:
        """The pixels of the window under shapes of this label, as bool (rows, columns)."""
        shown = self.upright.window(window)
        covered = np.zeros(shown.shape, bool)
        for shape in self._overlapping(window):
            for block, inside in shape.blocks(shown) if shape.label == label else ():
                covered[block.within(shown)] |= inside
        return self.upright.inverse.array(covered)

    def numbered(self, labels: tuple[Label, ...], window: Window, legend: Legend) -> np.ndarray:
        """uint8 (rows, columns): the kind of these shapes on each pixel, or `SOUND`, or 0.

        Of dabs that overlap the later wins, and of outlines the smaller.
        """
        shown, shapes = (
            self.upright.window(window),
            [s for s in self._overlapping(window) if s.label in labels],
        )
        numbers = np.zeros(shown.shape, np.uint8)
        for shape in shapes if labels == DABS else sorted(shapes, key=lambda s: (-s.area.area, s.damage)):
            for block, inside in shape.blocks(shown):
                numbers[block.within(shown)][inside] = legend.number(shape.damage) or SOUND
        return self.upright.inverse.array(numbers)

    def dabs(self, legend: Legend) -> tuple[np.ndarray, np.ndarray]:
        """A bounded sample of the dabs' pixels: int (n, 2) rows and columns, and (n,) as in `numbered`."""
        stored, found = self.upright.inverse, dict[int, Points]()
        for shape in self.of(*DABS):
            number = legend.number(shape.damage) or SOUND
            for block, inside in shape.blocks(Window.whole(stored.shape)):
                window = stored.window(block)
                uncovered = stored.array(inside) & (self.numbered(DABS, window, legend) == number)
                found.setdefault(number, Points()).add(np.argwhere(uncovered) + window[:2])
        points = [np.unique(each.points, axis=0) for each in found.values()]
        return np.concatenate(points), np.repeat(list(found), [len(each) for each in points])

    def corrected(
        self, kinds: np.ndarray, window: Window, protected: np.ndarray | None, legend: Legend | None = None
    ) -> np.ndarray:
        """The window's uint8 map of `kinds`, with outlines and fills added and "keep" shapes cleared.

        Nothing is added on the bool pixels that are `protected`.
        """
        legend, free = legend or Legend(), np.True_ if protected is None else ~protected
        if self.of("outline"):
            outlined = self.numbered(("outline",), window, legend)
            kinds = np.where((outlined > 0) & free, outlined, kinds)
        added = self.covered("fill", window) & ~replaced(legend.treated(kinds)) & free
        return np.where(added, np.uint8(GIVEN), kinds) * ~self.covered("keep", window)

    def blocked_fills(self, area: Window, protect: Callable[[Window], np.ndarray] | None) -> list[Shape]:
        """The "fill" shapes with no pixel that lies in `area` and is not marked by `protect`."""
        stored = self.upright.inverse

        def is_open(block: Window, inside: np.ndarray) -> bool:
            barred = self.upright.array(protect(stored.window(block))) if protect else np.False_
            return bool((inside & ~barred).any())

        shown = self.upright.window(area)
        return [shape for shape in self.of("fill") if not any(is_open(*each) for each in shape.blocks(shown))]

    def examples(self, given: tuple[np.ndarray, np.ndarray] | None) -> tuple[np.ndarray, np.ndarray] | None:
        """The points of the "crack" and of the "paint" shapes, joined with those of `given` strokes.

        Each is int (n, 2), as row and column. None if there are neither shapes nor strokes.
        """
        if not self.of(*EXAMPLES):
            return given
        found, stored = (Points(), Points()), self.upright.inverse
        for points, label in zip(found, EXAMPLES, strict=True):
            for shape in self.of(label):
                for block, inside in shape.blocks(Window.whole(stored.shape)):
                    points.add(np.argwhere(stored.array(inside)) + stored.window(block)[:2])
        for points, more in zip(found, given or (), strict=False):
            points.add(more)
        return np.unique(found[0].in_order(), axis=0), np.unique(found[1].in_order(), axis=0)

    @cached_property
    def _bounds(self) -> np.ndarray:
        """float (4, shapes): left, top, right and bottom, upright."""
        return shapely.bounds([shape.area for shape in self.shapes]).reshape(-1, 4).T

    def _overlapping(self, window: Window) -> list[Shape]:
        shown, (left, top, right, bottom) = self.upright.window(window), self._bounds
        overlaps = (left < shown.right) & (right > shown.left) & (top < shown.bottom) & (bottom > shown.top)
        return [self.shapes[index] for index in np.flatnonzero(overlaps)]
