"""From stored pixel order to the painting as it hangs (the TIFF and Exif Orientation tag)."""

from dataclasses import dataclass

import cv2
import numpy as np

from restoration.windows import Window


@dataclass(frozen=True)
class Upright:
    """A stored array is shown by flipping its rows and columns, and then transposing it."""

    stored_shape: tuple[int, int]
    orientation: int

    @property
    def flips_rows(self) -> bool:
        return self.orientation in (3, 4, 6, 7)

    @property
    def flips_columns(self) -> bool:
        return self.orientation in (2, 3, 7, 8)

    @property
    def transposes(self) -> bool:
        return self.orientation >= 5

    @property
    def whole(self) -> Window:
        return self.shown(Window.whole(self.stored_shape))

    def shown(self, stored: Window) -> Window:
        return self._transposed(self._flipped(stored))

    def stored(self, shown: Window) -> Window:
        return self._flipped(self._transposed(shown))

    def turn(self, pixels: np.ndarray) -> np.ndarray:
        """A stored uint8 array (rows, columns[, 3]) as it is shown; contiguous."""
        if self.flips_rows or self.flips_columns:
            pixels = cv2.flip(
                pixels, -1 if self.flips_rows == self.flips_columns else int(self.flips_columns)
            )
        return cv2.transpose(pixels) if self.transposes else np.ascontiguousarray(pixels)

    def _flipped(self, window: Window) -> Window:
        top, left, bottom, right = window
        rows, columns = self.stored_shape
        if self.flips_rows:
            top, bottom = rows - bottom, rows - top
        if self.flips_columns:
            left, right = columns - right, columns - left
        return Window(top, left, bottom, right)

    def _transposed(self, window: Window) -> Window:
        return Window(window.left, window.top, window.right, window.bottom) if self.transposes else window
