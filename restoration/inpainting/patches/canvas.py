"""The image that a patch method is filling, padded and flattened so that one integer names a patch."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from restoration.context.blocks import CELL
from restoration.inpainting.patches.distances import ssd_table
from restoration.windows import Window


class Canvas:
    """The picture is padded with pixels that are neither known nor missing, so no patch needs a bounds check.

    A *position* is a flat index into the padded picture, and names the patch centred there.
    """

    def __init__(
        self,
        image: np.ndarray,
        missing: np.ndarray,
        known: np.ndarray,
        intact: np.ndarray,
        size: int,
        radius: int,
    ) -> None:
        """`missing` pixels are to be filled, `known` ones are matched on, `intact` ones may be copied.

        Patches are `size` px a side, and are sought within about `radius` px of their target.
        """
        self.size, self.half, self.margin = size, size // 2, size + 4
        self.radius, self.channels = radius, image.shape[2]
        self.window = Window.whole(image.shape)
        self._padded = self.window.aligned(CELL).grown(self.margin)
        self.width = self._padded.shape[1]
        self.cells = -(-image.shape[0] // CELL), -(-image.shape[1] // CELL)
        self.paint = self.flat(image.astype(np.float32, copy=False))
        self.missing, self.known, self.intact = self.flat(missing), self.flat(known), self.flat(intact)
        self.weight = self.known.astype(np.float32)  # of each pixel in a comparison
        self.offsets = self.square(self.half)
        self._patches = self._windows(self.paint)

    def flat(self, array: np.ndarray) -> np.ndarray:
        """(rows, columns, ...) to (positions, ...)."""
        padded = np.zeros(self._padded.shape + array.shape[2:], array.dtype)
        padded[self.window.within(self._padded)] = array
        return padded.reshape(-1, *array.shape[2:])

    def plane(self, flat: np.ndarray) -> np.ndarray:
        """A view of (positions, ...) as the padded picture."""
        return flat.reshape(self._padded.shape + flat.shape[1:])

    def picture(self, flat: np.ndarray) -> np.ndarray:
        """A view of (positions, ...) as (rows, columns, ...)."""
        return self.plane(flat)[self.window.within(self._padded)]

    def grey(self) -> np.ndarray:
        """(positions,): the mean of the channels. NumPy's `mean` is ten times slower on so short an axis."""
        return self.paint @ np.full(self.channels, 1 / self.channels, np.float32)

    def square(self, half: int) -> np.ndarray:
        """Offsets from a position to the pixels within `half` of it, row by row."""
        steps = np.arange(-half, half + 1)
        return (steps[:, None] * self.width + steps).ravel()

    def cell(self, positions: np.ndarray | int) -> np.ndarray:
        """The flat index of the cell of CELL px in which each position lies."""
        rows, columns = divmod(positions, self.width)
        return np.asarray((rows - self.margin) // CELL * self.cells[1] + (columns - self.margin) // CELL)

    def cell_at(self, position: int) -> int:
        """`cell` for a single position, without NumPy's overhead."""
        row, column = divmod(position, self.width)
        return (row - self.margin) // CELL * self.cells[1] + (column - self.margin) // CELL

    def cells_under(self, position: int) -> list[int]:
        """The cells that the patch at `position` touches."""
        rows, columns = (
            range(
                max(at - self.margin - self.half, 0) // CELL,
                min((at - self.margin + self.half) // CELL + 1, n),
            )
            for at, n in zip(divmod(position, self.width), self.cells, strict=True)
        )
        return [row * self.cells[1] + column for row in rows for column in columns]

    def coordinates(self, positions: np.ndarray) -> np.ndarray:
        """(2, n): rows and columns in the picture."""
        return np.array(divmod(positions, self.width)) - self.margin

    def patches(self, positions: np.ndarray | int) -> np.ndarray:
        """(..., size, size, C)."""
        return self._patches[positions + self.offsets[0]]

    def patch_weights(self, position: int) -> np.ndarray:
        """(size, size, 1)."""
        return self.weight[position + self.offsets].reshape(self.size, self.size, 1)

    def data_costs(self, target: int, sources: np.ndarray) -> np.ndarray:
        """SSD between the `sources` and the known part of the target (thesis eq. 5.2)."""
        weights = self.weight[target + self.offsets]
        return ssd_table(self.paint, np.array([target]), sources, self.offsets, weights)[0]

    def _windows(self, paint: np.ndarray) -> np.ndarray:
        pixel, channel = paint.strides
        shape = (len(paint) - 2 * self.offsets[-1], self.size, self.size, paint.shape[1])
        return as_strided(paint, shape, (pixel, self.width * pixel, pixel, channel), writeable=False)
