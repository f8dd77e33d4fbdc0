"""Which pixels of a mask are a rim.

A mask is one bit a pixel, whether it comes from the detector, a file or an array. So a rim is known by two
signs, block by block. By its shape: the mask is a thinner one, grown by a few pixels all round. And by its
colour: those pixels are far nearer to the paint outside than the crack inside is. A mask that hugs its
cracks lacks the first sign, and one whose colours were wiped lacks the second.
"""

from typing import NamedTuple

import cv2
import numpy as np

from restoration.inpainting.membrane import rough_membrane
from restoration.inpainting.rims.blocks import BLOCK, WIDEST, by_pixel, ring_sums, steps_to
from restoration.jit import kernel

_WITNESSES = 16  # pixels of a block's outline, without which its shape says nothing
_EXACT, _EDITED = 0.01, 0.12  # share of them that may lack the shape
# A deviation from the paint outside, as a share of the crack's:
_ROUGH = 0.65  # a ring's root mean square, above which there is no crack to tell it from
_FLANK = 0.2  # a ring's mean, above which it is the crack's own flank
_NO_FLANK = 0.04  # a ring's mean, below which it is so plainly paint that an edited shape will do
_STRAY = 0.35  # one pixel's, beyond all paint near it, above which it is damage
_NEAR = 2  # px of paint outside the mask with which that pixel is compared
_POLARITY = 9  # px within which the strongest deviation says whether a crack is dark or bright
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


class Reading(NamedTuple):
    """What a mask shows of its rims."""

    widths: np.ndarray  # px, for each block
    flanks: np.ndarray  # px, for each block: rings within the rim that have its shape, but the crack's tone
    contrast: np.ndarray  # for each block: of the cracks within those rims
    depth: np.ndarray  # for each pixel: steps to the paint outside


def recognise(grey: np.ndarray, mask: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The bool map of the pixels of `mask` that are sound paint under a tint."""
    return rims_of(read_mask(grey, mask, usable), grey, mask, usable)


def read_mask(grey: np.ndarray, mask: np.ndarray, usable: np.ndarray) -> Reading:
    outside = usable & ~mask
    depth = steps_to(outside)
    exact, edited = _grown_by(depth, mask)
    if not edited.any():
        return Reading(edited, edited, np.zeros(edited.shape), depth)
    rough, tone, contrasts = _colours(grey, outside, np.minimum(depth, WIDEST + 1) * (mask & usable))
    rings = np.arange(1, WIDEST + 1, dtype=np.uint8)[:, None, None]
    rings = rings * np.logical_and.accumulate(rough < _ROUGH)
    shaped = rings * ((rings <= exact) | ((rings <= edited) & (tone < _NO_FLANK)))
    widths = (shaped * (tone < _FLANK)).max(0)
    return Reading(widths, shaped.max(0) - widths, np.take_along_axis(contrasts, widths[None], 0)[0], depth)


def rims_of(reading: Reading, grey: np.ndarray, mask: np.ndarray, usable: np.ndarray) -> np.ndarray:
    outside, widths = usable & ~mask, by_pixel(reading.widths, mask.shape)
    # No crack comes nearer to a pixel outside than the width of rim at that pixel.
    reached, rims = widths * outside, np.zeros_like(mask)
    for ring in range(1, int(reading.widths.max()) + 1):
        reached = cv2.dilate(reached, _CROSS)
        rims |= np.minimum(reached, widths) >= ring
    if not rims.any():
        return rims
    # A stroke that is too thin to hold a crack is no rim.
    rims &= mask & usable & (steps_to(mask & ~rims) <= widths)
    _drop_strays(rims, grey, outside, reading.depth, _STRAY * reading.contrast)
    return rims


@kernel
def _grown_by(depth: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """For each block, the most steps by which a thinner mask could have been grown into this one.

    From the pixels of the outline, that many steps must lead straight inwards: from nearly all of them in
    the first plane of the result, and from most in the second.
    """
    rows, columns = depth.shape
    widths = np.zeros((2, -(-rows // BLOCK), -(-columns // BLOCK)), np.uint8)
    outline = np.empty((BLOCK**2, 3), np.intp)
    for row, column in np.ndindex(widths.shape[1:]):
        top, left, count = row * BLOCK, column * BLOCK, 0
        bottom, right = min(top + BLOCK, rows) - 1, min(left + BLOCK, columns) - 1
        for y in range(top, bottom + 1):
            for x in range(left, right + 1):
                if depth[y, x] == 1 and mask[y, x]:
                    # Nearer to the block's edge than twice its width, the neighbour's rim may be in the way.
                    clear = min(y - top, bottom - y, x - left, right - x) // 2
                    outline[count, 0], outline[count, 1], outline[count, 2] = y, x, clear
                    count += clear > 0
        for steps in range(1, WIDEST + 1 if count >= _WITNESSES else 0):
            lacking = 0
            for n in range(count):
                y, x, clear = outline[n, 0], outline[n, 1], outline[n, 2]
                lacking += clear >= steps and not _leads_inwards(depth, y, x, steps)
                if lacking > _EDITED * count:
                    break
            if lacking > _EDITED * count:
                break
            widths[0, row, column] += lacking <= _EXACT * count and widths[0, row, column] == steps - 1
            widths[1, row, column] = steps
    return widths


@kernel
def _leads_inwards(depth: np.ndarray, y: int, x: int, steps: int) -> bool:
    deepest = 0
    for down in range(-steps, steps + 1):
        across = steps - abs(down)
        deepest = max(deepest, depth[y + down, x - across], depth[y + down, x + across])
    return deepest > steps


def _colours(grey: np.ndarray, outside: np.ndarray, rings: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each ring and block: its roughness and tone over the crack's, and the contrast from it inwards."""
    deviation = (grey - rough_membrane(grey, ~outside)) * (rings > 0)
    polarity = np.sign(cv2.blur(deviation * np.abs(deviation), (_POLARITY, _POLARITY)))
    sums = ring_sums(deviation * polarity, rings, WIDEST + 1)
    (mean, square), (inner_mean, inner_square) = (
        x[1:] / np.maximum(x[0], 1) for x in (sums[:, :-1], np.cumsum(sums[:, ::-1], axis=1)[:, ::-1])
    )
    with np.errstate(divide="ignore", invalid="ignore"):  # without a crack inside, no comparison holds
        return np.sqrt(square / inner_square[1:]), mean / np.maximum(inner_mean[1:], 0), np.sqrt(inner_square)


@kernel
def _drop_strays(
    rims: np.ndarray, grey: np.ndarray, outside: np.ndarray, depth: np.ndarray, limits: np.ndarray
) -> None:
    """A scratch that touches a mask's edge must go. A letter runs on outside, and so is like paint there."""
    rows, columns = rims.shape
    for y in range(rows):
        for x in range(columns):
            if not rims[y, x]:
                continue
            radius, limit = depth[y, x] + _NEAR - 1, limits[y // BLOCK, x // BLOCK]
            darkest = palest = True
            for i in range(max(y - radius, 0), min(y + radius + 1, rows)):
                for j in range(max(x - radius, 0), min(x + radius + 1, columns)):
                    darkest &= (not outside[i, j]) | (grey[i, j] > grey[y, x] + limit)
                    palest &= (not outside[i, j]) | (grey[i, j] < grey[y, x] - limit)
                if not (darkest or palest):
                    break
            rims[y, x] = not (darkest or palest)
