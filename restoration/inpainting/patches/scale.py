"""Chooses the patch size and the search radius from the depth of the hole that is to be filled.

Departures from the published method:
- The size shrinks to 5 px where the paint around has too few whole patches, or a cracked passage would take
  its neighbour's colour.
- Any size, a given one too, shrinks down to 3 px if under 2 % of a section's known pixels are the centre of
  an undamaged patch. With no whole patch at all the fill is harmonic.
"""

import cv2
import numpy as np

from restoration.context.blocks import CELL
from restoration.inpainting.patches.sources import whole_patches

CRACK_PATCH = 5  # px
_LOSS_PATCHES = 9, 25  # px, least and most, where there are sources enough
_CRACK_DEPTH = 7  # px from the paint: a hole that goes deeper is a loss
_LOSS_FRINGE = 24  # px around its deep part that belong to a loss
_AROUND = 4  # patches along a side of the square that counts as around a pixel
_LOCAL_SHARE = 0.06  # of the intact pixels around nine in ten missing ones must centre a whole patch
_MOSTLY_PAINT = 0.5  # share of intact pixels around a missing one; less is a loss


def search_reach(size: int | None, radius: int) -> int:
    """The largest distance in px from a target to its sources, less the hole's depth."""
    return (-(-radius // CELL) + 1) * CELL + (size or _LOSS_PATCHES[1]) // 2


def depths(mask: np.ndarray) -> np.ndarray:
    """Px from each pixel to the nearest one outside the mask."""
    return cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_C, 3)


def find_losses(mask: np.ndarray) -> np.ndarray:
    """The part of `mask` that needs larger patches than cracks do."""
    deep = depths(mask) > _CRACK_DEPTH
    return mask & (depths(~deep) <= _LOSS_FRINGE) if deep.any() else deep


def patch_size(missing: np.ndarray, intact: np.ndarray, depth: float, crack_size: int) -> int:
    """The side in px of the patches for a hole of this `depth`; cracks have depth 0 and get `crack_size`.

    Small patches match more closely, but invent structure in a deep hole, so a loss gets patches as wide as
    it is deep. The size is reduced until the paint near the hole has whole patches of its own. Otherwise
    cracked flesh beside a sound dark robe would be filled from the robe.
    """

    def share_around(pixels: np.ndarray) -> np.ndarray:
        return cv2.blur(pixels.astype(np.float32), (side, side))[missing]

    size = int(np.clip(depth, *_LOSS_PATCHES)) | 1 if depth else crack_size
    side = max(CELL, _AROUND * size)
    paint = share_around(intact)
    amid_paint = paint > _MOSTLY_PAINT  # amid a loss, no size has sources
    while size > CRACK_PATCH:
        starved = share_around(whole_patches(intact, size)) < _LOCAL_SHARE * paint
        if 10 * starved[amid_paint].sum() <= amid_paint.sum():
            break
        size -= 2
    return size
