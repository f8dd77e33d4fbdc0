"""How an area is cut into tiles."""

from collections.abc import Iterator
from dataclasses import dataclass

from restoration.windows import Window

_STEP = 16  # px; detection aligns its windows to this, so other cuts would widen the halos


@dataclass(frozen=True)
class Grid:
    """Tiles of `height` by `width` px from the top left of `area`. They are computed, never listed."""

    area: Window
    height: int
    width: int

    @classmethod
    def covering(cls, area: Window, size: int) -> "Grid":
        """The fewest tiles of at most `size` px a side, nearly equal so that workers finish together."""
        return cls(area, _even_side(area.shape[0], size), _even_side(area.shape[1], size))

    def __len__(self) -> int:
        return -(-self.area.shape[0] // self.height) * -(-self.area.shape[1] // self.width)

    def __iter__(self) -> Iterator[Window]:
        return self.touching(self.area)

    def touching(self, window: Window) -> Iterator[Window]:
        """The tiles that share a pixel with `window`, row by row."""
        area, part = self.area, window.clipped(self.area)
        if not part.area:
            return
        for top in range(part.top - (part.top - area.top) % self.height, part.bottom, self.height):
            for left in range(part.left - (part.left - area.left) % self.width, part.right, self.width):
                yield Window(top, left, top + self.height, left + self.width).clipped(area)


def _even_side(length: int, size: int) -> int:
    count = -(-length // size)
    return min(-(-length // (count * _STEP)) * _STEP, size)


def position(window: Window) -> str:
    """X,Y,W,H, as --region takes it."""
    return f"{window.left},{window.top},{window.shape[1]},{window.shape[0]}"
