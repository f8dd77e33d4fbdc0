"""Sums and distances over the square blocks in which all cracks share one width of rim."""

import cv2
import numpy as np

from restoration.jit import kernel

BLOCK = 64  # px; arrays must start on a multiple of it, so that all tiles share the blocks
WIDEST = 8  # px of rim
CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


def steps_to(pixels: np.ndarray, most: int | None = None) -> np.ndarray:
    """The city-block distance in px to the nearest True of bool (rows, columns) `pixels`, as uint8.

    It is quicker with a small limit, `most`, that all longer distances become.
    """
    if most is None:
        return cv2.distanceTransform((~pixels).view(np.uint8), cv2.DIST_L1, 3, dstType=cv2.CV_8U)
    reached: np.ndarray = np.ascontiguousarray(pixels).view(np.uint8)
    steps = np.uint8(most) - reached
    for _ in range(most - 1):
        reached = cv2.dilate(reached, CROSS)
        steps -= reached
    return steps


def lightness(picture: np.ndarray) -> np.ndarray:
    """The mean of the channels of (rows, columns, channels); a product is far quicker than `mean`."""
    return picture @ np.full(picture.shape[2], 1 / picture.shape[2], np.float32)


def by_pixel(blocks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Each block's value, repeated over its pixels in an array of `shape`."""
    return blocks.repeat(BLOCK, 1)[:, : shape[1]].repeat(BLOCK, 0)[: shape[0]]


def counts(pixels: np.ndarray) -> np.ndarray:
    """The True pixels in each block."""
    padded = np.pad(pixels, [(0, -side % BLOCK) for side in pixels.shape]).view(np.uint8)
    lines = padded.reshape(-1, BLOCK, padded.shape[1]).sum(1, np.uint8)
    return lines.reshape(len(lines), -1, BLOCK).sum(2, np.intp)


@kernel
def ring_sums(values: np.ndarray, pixels: np.ndarray, rings: np.ndarray, count: int) -> np.ndarray:
    """(3, count, block rows, block columns): for rings 1 to `count`, the sums of 1, `values` and squares.

    `values` are those at the ascending flat indices `pixels`, all of which lie in such `rings`.
    """
    (rows, columns), y = rings.shape, 0
    sums = np.zeros((3, count, -(-rows // BLOCK), -(-columns // BLOCK)))
    for n, pixel in enumerate(pixels):
        while pixel >= (y + 1) * columns:
            y += 1
        x = pixel - y * columns
        ring, row, column = rings[y, x] - 1, y // BLOCK, x // BLOCK
        sums[0, ring, row, column] += 1
        sums[1, ring, row, column] += values[n]
        sums[2, ring, row, column] += values[n] ** 2
    return sums
