"""Rectangles of a scan, in stored pixel order."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Window(NamedTuple):
    """Rows `top` to `bottom` and columns `left` to `right`, the ends excluded."""

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Window":
        return cls(0, 0, shape[0], shape[1])

    @classmethod
    def of(cls, slices: tuple[slice, slice]) -> "Window":
        rows, columns = slices
        return cls(rows.start, columns.start, rows.stop, columns.stop)

    @classmethod
    def around(cls, windows: Iterable["Window"]) -> "Window":
        """The smallest window that holds them all."""
        tops, lefts, bottoms, rights = zip(*windows, strict=True)
        return cls(min(tops), min(lefts), max(bottoms), max(rights))

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def area(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def grown(self, halo: int) -> "Window":
        return Window(self.top - halo, self.left - halo, self.bottom + halo, self.right + halo)

    def moved(self, down: int, across: int) -> "Window":
        return Window(self.top + down, self.left + across, self.bottom + down, self.right + across)

    def aligned(self, step: int) -> "Window":
        """The smallest window around this one whose sides lie on multiples of `step`."""
        top, left = self.top // step * step, self.left // step * step
        return Window(top, left, -(-self.bottom // step) * step, -(-self.right // step) * step)

    def reduced(self, halvings: int) -> "Window":
        """The pixels that cover this window in an image that is halved so many times."""
        return Window(*(side >> halvings for side in self.aligned(1 << halvings)))

    def clipped(self, other: "Window") -> "Window":
        """The part that lies in `other`; its area is 0 if there is none."""
        top, left = max(self.top, other.top), max(self.left, other.left)
        bottom, right = min(self.bottom, other.bottom), min(self.right, other.right)
        return Window(top, left, max(bottom, top), max(right, left))

    def within(self, outer: "Window") -> tuple[slice, slice]:
        """Slices that cut this window out of an array that holds `outer`."""
        rows = slice(self.top - outer.top, self.bottom - outer.top)
        return rows, slice(self.left - outer.left, self.right - outer.left)

    def tiles(self, size: int) -> Iterator["Window"]:
        """Row by row; the last of each row and column may be smaller."""
        for top in range(self.top, self.bottom, size):
            for left in range(self.left, self.right, size):
                yield Window(top, left, min(top + size, self.bottom), min(left + size, self.right))
