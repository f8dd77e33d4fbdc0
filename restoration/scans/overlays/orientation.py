"""Laying a mask or strokes over a scan when the two are stored in different orientations."""

from dataclasses import dataclass

import numpy as np

from restoration.errors import InputError
from restoration.scans.scan import Scan
from restoration.windows import Window

# Orientation tag -> whether a viewer swaps the axes, and then flips the rows and the columns.
_TO_UPRIGHT = {
    1: (False, False, False),
    2: (False, False, True),
    3: (False, True, True),
    4: (False, True, False),
    5: (True, False, False),
    6: (True, False, True),
    7: (True, True, True),
    8: (True, True, False),
}


@dataclass(frozen=True)
class Turn:
    """Takes an image of `shape` to another orientation: swap the axes, then flip rows and columns."""

    shape: tuple[int, int]
    swap: bool = False
    flip_rows: bool = False
    flip_columns: bool = False

    @classmethod
    def between(cls, shape: tuple[int, int], source: int, target: int) -> "Turn":
        """From pixels stored under the Orientation tag `source` to the same picture under `target`."""
        swap, rows, columns = (a != b for a, b in zip(_TO_UPRIGHT[source], _TO_UPRIGHT[target], strict=True))
        return cls(shape, swap, *((columns, rows) if _TO_UPRIGHT[target][0] else (rows, columns)))

    @property
    def turned_shape(self) -> tuple[int, int]:
        return (self.shape[1], self.shape[0]) if self.swap else self.shape

    @property
    def inverse(self) -> "Turn":
        flips = (self.flip_columns, self.flip_rows) if self.swap else (self.flip_rows, self.flip_columns)
        return Turn(self.turned_shape, self.swap, *flips)

    def array(self, samples: np.ndarray) -> np.ndarray:
        """A view of `samples` (rows, columns, ...) in the other orientation."""
        samples = samples.swapaxes(0, 1) if self.swap else samples
        return samples[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]

    def window(self, window: Window) -> Window:
        """Where the pixels of `window` lie in the other orientation."""
        top, left, bottom, right = window
        if self.swap:
            top, left, bottom, right = left, top, right, bottom
        rows, columns = self.turned_shape
        if self.flip_rows:
            top, bottom = rows - bottom, rows - top
        if self.flip_columns:
            left, right = columns - right, columns - left
        return Window(top, left, bottom, right)


def align(overlay: Scan, shape: tuple[int, int], orientation: int) -> tuple[Turn, list[str]]:
    """The turn that lays `overlay` on a scan as a viewer shows the two, and a warning if it is ambiguous."""
    as_shown, as_stored = Turn.between(overlay.shape, overlay.orientation, orientation), Turn(overlay.shape)
    if as_shown.turned_shape == shape:
        if as_shown == as_stored or overlay.shape != shape:
            return as_shown, []
        return as_shown, [
            f"{overlay.path.name} and the scan have different Orientation tags ({overlay.orientation} and "
            f"{orientation}) and are matched as a viewer shows them; if it was made in the scan's stored "
            "pixel order, give it the scan's tag."
        ]
    if overlay.shape == shape and overlay.orientation == 1:  # made by a program that ignores the tag
        return as_stored, []
    rows, columns = Turn.between(overlay.shape, overlay.orientation, 1).turned_shape
    scan_rows, scan_columns = Turn.between(shape, orientation, 1).turned_shape
    raise InputError(
        f"{overlay.path} is {columns} x {rows} px, but the scan is {scan_columns} x {scan_rows}; "
        "save it at the scan's size."
    )
