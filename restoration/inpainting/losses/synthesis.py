"""Fills a hole from coarse to fine. A level copies patches that suit the one above, and solves its tone."""

import numpy as np

from restoration.inpainting.losses.poisson import solve_tone
from restoration.inpainting.losses.quilting import quilt
from restoration.inpainting.membrane import doubled, halved, membrane
from restoration.inpainting.segment.estimate import distance_to, estimate

_PATCHES = (30, 21, 15, 9)  # px of each level that copies patches, from the finest
_LENGTH = 12.0  # px of a level: broader tone is taken from the level above
_SHALLOW = 6  # px from the paint: a hole of this depth is kriged, with no level above


def synthesise(
    planes: np.ndarray,
    blank: np.ndarray,
    hole: np.ndarray,
    barred: np.ndarray,
    contrast: float = 1,
    level: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """`planes` (C, rows, columns) with the hole filled, and the offsets (rows, columns, 2) to its sources.

    The maps are bool (rows, columns). `blank` pixels are not read, and get a smooth guess. No patch is taken
    from `barred` ones, which include the `hole`. `contrast` scales the copied detail.
    """
    if distance_to(~blank)[hole].max() <= _SHALLOW:
        guide = estimate(planes, blank, hole & blank)
    else:
        small, small_blank = halved(planes, blank)
        coarse, _ = synthesise(small, small_blank, any_of(hole, 2), any_of(barred, 2), contrast, level + 1)
        known = np.where(blank & barred, np.stack([doubled(x, hole.shape) for x in coarse]), planes)
        guide = membrane(known, blank & ~barred)
    offsets = np.zeros((*hole.shape, 2), np.int16)
    if level < len(_PATCHES):
        offsets = quilt(guide, hole, barred, _PATCHES[level])
    if offsets.any():
        guide = solve_tone(guide, hole, offsets, length=_LENGTH, contrast=contrast)
    return guide, offsets


def any_of(mask: np.ndarray, factor: int) -> np.ndarray:
    """`mask` reduced by a `factor`: True where any pixel of a block is."""
    padded = np.pad(mask, [(0, -side % factor) for side in mask.shape])
    rows = padded.reshape(-1, factor, padded.shape[1]).max(1)
    return rows.reshape(len(rows), -1, factor).max(2)
