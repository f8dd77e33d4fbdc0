"""Puts the tiles' fills into the picture, feathered where tiles overlap.

The mean of two fills has half their grain. So a pixel keeps the fill F of the tile that owns it, and only
the smooth part of each neighbour's difference from it is feathered in:

    F + sum over neighbours N of  weight(N) * smooth(N - F)

The weights of all tiles sum to 1, so tone and colour are continuous across a tile's edge.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from restoration.pipeline.tiles.store import TileStore
from restoration.pipeline.tiles.subject import Subject
from restoration.samples import differs
from restoration.windows import Window

OVERLAP = 8  # px that a tile fills beyond each of its edges
_SIGMA, _RADIUS = 2.0, 4  # px, of the smoothing; finer detail is grain


@dataclass(frozen=True)
class Blend:
    subject: Subject
    store: TileStore

    def __call__(self, window: Window) -> tuple[np.ndarray, int]:
        """The restored samples of any window of the picture, and how many of its pixels differ."""
        result = np.array(self.subject.picture.read(window), order="C")
        changed = 0
        for tile in self.subject.grid.touching(window):
            part = tile.clipped(window)
            target = result[part.within(window)]
            mask = self._mask(tile, part)
            if mask.any():
                filled = self._samples(tile, part, target)
                self._feather(tile, part, filled)
                changed += int(np.count_nonzero(differs(target, filled) & mask))
                np.copyto(_pixels(target), _pixels(filled), where=mask)
        return result, changed

    def _mask(self, tile: Window, window: Window) -> np.ndarray:
        mask = np.zeros(window.shape, bool)
        self.store.read(tile, "mask", window, mask)
        return mask

    def _samples(self, tile: Window, window: Window, like: np.ndarray) -> np.ndarray:
        samples = np.zeros(window.shape + like.shape[2:], like.dtype)
        self.store.read(tile, "samples", window, samples)
        return samples

    def _feather(self, tile: Window, part: Window, filled: np.ndarray) -> None:
        """Move `filled`, the tile's own fill of `part`, towards its neighbours' fills."""
        picture, area = self.subject.picture, self.subject.grid.area
        for other in self.subject.grid.touching(part.grown(OVERLAP)):
            band = other.grown(OVERLAP).clipped(part)
            if other == tile or not band.area:
                continue
            both = other.grown(OVERLAP).clipped(tile.grown(OVERLAP)).clipped(area)
            seen = band.grown(_RADIUS).clipped(both)
            mask, inner = self._mask(tile, seen), band.within(seen)
            if not mask[inner].any():
                continue
            ours, theirs = (picture.paint(self._samples(t, seen, filled)) for t in (tile, other))
            shift = _smooth(theirs - ours, mask)[inner] * weights(other, band, area)[..., None]
            target = filled[band.within(part)]
            target[:] = picture.with_paint(target, picture.paint(target) + shift, mask[inner])


def _pixels(samples: np.ndarray) -> np.ndarray:
    """A (rows, columns) view with one item a pixel, which is several times quicker to copy under a mask."""
    return samples.view(f"V{samples.shape[2] * samples.itemsize}")[..., 0]


def weights(tile: Window, window: Window, area: Window) -> np.ndarray:
    """The tile's share of each pixel: 1 inside, 1/2 on an edge with a neighbour, 0 beyond the overlap."""
    rows, columns = (
        _beyond(tile[axis], window, area, axis) - _beyond(tile[axis + 2], window, area, axis)
        for axis in (0, 1)
    )
    return np.outer(rows, columns).astype(np.float32)


def _beyond(edge: int, window: Window, area: Window, axis: int) -> np.ndarray:
    """Rises from 0 to 1 across a tile edge; at once if that is the edge of the area."""
    distance = np.arange(window[axis], window[axis + 2]) + 0.5 - edge
    if edge in (area[axis], area[axis + 2]):
        return (distance > 0).astype(float)
    return np.clip(0.5 + distance / (2 * OVERLAP), 0, 1)


def _smooth(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A Gaussian mean over the masked pixels alone."""
    weight = mask[..., None].astype(np.float32)
    total, norm = (
        ndimage.gaussian_filter(x, _SIGMA, mode="constant", radius=_RADIUS, axes=(0, 1))
        for x in (values * weight, weight)
    )
    return total / np.maximum(norm, np.float32(1e-6))
