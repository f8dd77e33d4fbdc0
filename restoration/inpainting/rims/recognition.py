"""Guesses which pixels of a one-bit mask from outside are rims. What is in doubt is replaced.

A rim must show three signs. Its shape, block by block: the mask is a thinner one, grown by a few pixels all
round. Its colour: those pixels are far nearer to the paint outside than the crack inside is. And it lies
beside a crack, not a loss, whose edge is often shaded or bare ground.
"""

import cv2
import numpy as np

from restoration.inpainting.rims.blocks import BLOCK, CROSS, WIDEST, by_pixel, counts, lightness, steps_to
from restoration.inpainting.rims.rings import CRACK, FLANK, RINGS, drop_outliers, ring_statistics
from restoration.jit import kernel

_MIN_OUTLINE = 16  # pixels of outline in a block, below which its shape says nothing
_EXACT, _EDITED = 0.01, 0.12  # share of the outline that may lack the grown shape
_NO_FLANK = 0.04  # a ring's tone, below which it is so plainly paint that an edited shape will do
_MAX_OUTLIERS = 0.3  # share of a block's rim; with more, as along a shaded edge, none of it is trusted
_LOSS_DEPTHS = (6, 10, 16)  # px from a part's middle to its outline, at which its length is tested
_CRACK_LENGTH = 8  # times that depth; a shorter part is a loss
_DEEPEST_CRACK = 28  # px, with its rims


def guess_rims(picture: np.ndarray, mask: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The pixels of a mask that are sound paint under a tint.

    Parameters
    ----------
    picture : ndarray of float32, (rows, columns, channels)
        From 0 to 1. It must start on a multiple of `BLOCK` in the scan.
    mask, usable : ndarray of bool, (rows, columns)
        The pixels to change, and those that are neither transparent nor protected.

    Returns
    -------
    ndarray of bool, (rows, columns)
    """
    mask, outside = mask & usable, usable & ~mask
    depth, rims = steps_to(outside), np.zeros_like(mask)
    cracks = mask & ~_losses(depth * mask)
    exact, edited = _grown_by(depth, cracks)
    if not edited.any():
        return rims
    measured = ring_statistics(lightness(picture), outside, np.minimum(depth, CRACK) * cracks)
    shaped = (exact >= RINGS) | ((edited >= RINGS) & (measured.tone < _NO_FLANK))
    blocks = (RINGS * (shaped & measured.is_paint & (measured.tone < FLANK))).max(0)
    if not blocks.any():
        return rims

    # No crack comes nearer to a pixel outside than the width of rim at that pixel.
    widths = by_pixel(blocks, mask.shape)
    reached = widths * outside
    for ring in range(1, int(blocks.max()) + 1):
        reached = cv2.dilate(reached, CROSS)
        rims |= np.minimum(reached, widths) >= ring
    rims &= cracks & (
        steps_to(mask & ~rims, int(blocks.max()) + 1) <= widths
    )  # a stroke too thin to hold a crack is no rim
    contrast = np.take_along_axis(measured.contrast, blocks[None], 0)[0]
    proposed = counts(rims)
    for channel in range(picture.shape[2]):  # bare ground may be as light as the paint, in another colour
        drop_outliers(rims, picture[..., channel], outside, depth, contrast)
    return rims & by_pixel(counts(rims) >= (1 - _MAX_OUTLIERS) * proposed, mask.shape)


def _losses(depth: np.ndarray) -> np.ndarray:
    """Bool: the parts of a mask that are thick for their length. `depth` is the distance to its outline."""
    losses = np.zeros(depth.shape, bool)
    if depth.max() > _DEEPEST_CRACK:
        losses |= steps_to(depth > _DEEPEST_CRACK) <= 2 * _DEEPEST_CRACK
    for least in (each for each in _LOSS_DEPTHS if each <= depth.max()):
        erosion = least // 3  # parts a loss from the thinner cracks that run into it
        _, parts, boxes, _ = cv2.connectedComponentsWithStats((depth > erosion).view(np.uint8))
        is_loss = np.zeros(len(boxes), bool)
        is_loss[np.asarray(parts[depth >= least], np.intp)] = True
        is_loss &= boxes[:, [cv2.CC_STAT_WIDTH, cv2.CC_STAT_HEIGHT]].max(1) < _CRACK_LENGTH * least
        if is_loss.any():
            losses |= steps_to(is_loss.take(np.asarray(parts, np.int32)), 2 * erosion + 2) <= 2 * erosion + 1
    return losses


@kernel
def _grown_by(depth: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """uint8 (2, block rows, block columns): the most px by which a thinner mask could have been dilated.

    A dilation by n px leaves a pixel n px deeper within n px of each pixel of the outline. The first plane
    asks that of all but `_EXACT` of the outline, and the second of all but `_EDITED`.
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
        for steps in range(1, WIDEST + 1 if count >= _MIN_OUTLINE else 0):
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
