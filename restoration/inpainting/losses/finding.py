"""Lists the losses of a mask: its connected wide parts, on a lattice of cells that tiles do not affect."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy import ndimage

from restoration.windows import Window

CELL = 16  # px; the lattice starts at the scan's corner
_DEPTH = 16  # px from the centre of a square that a loss holds; kriging is nearer the truth in smaller holes
_RAGGED = 8  # px beyond such squares that still belong to the loss
REACH = 2 * _DEPTH + _RAGGED  # px, of `wide_parts` and `loss_cells`
_LEAST_MARGIN = 96  # px of paint around a loss that may be copied
_MOST_HOLE, _MOST_WINDOW = 120_000, 1_500_000  # px of a plan; they bound its time and memory
_SHALLOW, _PIECE = 5, 48  # cells: a loss of at most this depth is solved in pieces of this side


@dataclass(frozen=True, eq=False)
class Loss:
    """One wide hole, or a piece of a long and narrow one. Windows are in px of the scan."""

    box: Window  # around the pixels that it fills; its sides lie on the lattice
    cells: np.ndarray  # bool: the cells of `box` that it fills
    window: Window  # all that its plan reads
    halvings: int  # of the picture on which it is planned
    width: int  # px, to within two cells: the side of the largest square in the whole hole
    extent: Window  # a change of the mask outside this cannot change its fill

    def covers(self, window: Window) -> np.ndarray:
        """bool (rows, columns): the pixels of `window` that lie in its cells."""
        covered, part = np.zeros(window.shape, bool), self.box.clipped(window)
        rows, columns = (np.arange(side.start, side.stop) // CELL for side in part.within(self.box))
        covered[part.within(window)] = self.cells[np.ix_(rows, columns)]
        return covered


def wide_parts(mask: np.ndarray) -> np.ndarray:
    """bool (rows, columns): `mask` without its cracks and specks."""
    core = cv2.erode(np.ascontiguousarray(mask).view(np.uint8), _square(_DEPTH))
    return mask & (cv2.dilate(core, _square(_DEPTH + _RAGGED)) if core.any() else core).view(bool)


def loss_cells(mask: np.ndarray, window: Window, tile: Window) -> np.ndarray:
    """int32 (n, 2): row and column of the cells in which `tile` has part of a loss.

    `mask` is bool, and covers `window`: the tile and `REACH` px around it, where the scan has them.
    """
    wide = wide_parts(mask)[tile.within(window)]
    if not wide.any():
        return np.empty((0, 2), np.int32)
    lattice = tile.aligned(CELL)
    padded = np.zeros(lattice.shape, np.uint8)
    padded[tile.within(lattice)] = wide
    cells = padded.reshape(lattice.shape[0] // CELL, CELL, -1, CELL).any(axis=(1, 3))
    return (np.argwhere(cells) + np.array(lattice[:2]) // CELL).astype(np.int32)


def group_losses(cells: np.ndarray, area: Window) -> list[Loss]:
    """The losses that the (n, 2) `cells` of all tiles form. `area` is where paint may be read."""
    if not len(cells):
        return []
    corner = cells.min(0)
    lattice = np.zeros(cells.max(0) - corner + 1, bool)
    lattice[tuple((cells - corner).T)] = True
    labels, _ = ndimage.label(lattice, _square(1))
    losses = []
    for number, slices in enumerate(ndimage.find_objects(labels), 1):
        losses += _pieces(labels[slices] == number, Window.of(slices).moved(*corner.tolist()), area)
    return losses


def _pieces(cells: np.ndarray, place: Window, area: Window) -> list[Loss]:
    """The loss that has these `cells` at `place` on the lattice. An open joint may be metres long."""
    depth = int(cv2.distanceTransform(np.pad(cells, 1).view(np.uint8), cv2.DIST_C, 3).max())
    margin = _LEAST_MARGIN + depth * CELL // 2
    extent, losses = _in_pixels(place).grown(margin + REACH), []
    for piece in place.tiles(_PIECE) if depth <= _SHALLOW else [place]:
        part = cells[piece.within(place)]
        for slices in ndimage.find_objects(part.view(np.uint8)):
            box = _in_pixels(Window.of(slices).moved(piece.top, piece.left))
            window, halvings = box.grown(margin).clipped(area), 0
            while max(part.sum() * CELL**2 / _MOST_HOLE, window.area / _MOST_WINDOW) > 4**halvings:
                halvings += 1
            losses.append(Loss(box, part[slices], window, halvings, 2 * (depth - 1) * CELL, extent))
    return losses


def _in_pixels(cells: Window) -> Window:
    return Window(*(CELL * side for side in cells))


def _square(radius: int) -> np.ndarray:
    return np.ones((2 * radius + 1, 2 * radius + 1), np.uint8)
