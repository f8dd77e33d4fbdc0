"""Sums and distances over the square blocks in which all cracks share one width of rim."""

import cv2
import numpy as np

from restoration.jit import kernel

BLOCK = 64  # px; arrays must start on a multiple of it, so that all tiles share the blocks
WIDEST = 8  # px of rim


def steps_to(pixels: np.ndarray) -> np.ndarray:
    """The city-block distance in px to the nearest True of bool (rows, columns) `pixels`, as uint8."""
    return cv2.distanceTransform((~pixels).view(np.uint8), cv2.DIST_L1, 3, dstType=cv2.CV_8U)


def lightness(picture: np.ndarray) -> np.ndarray:
    """The mean of the channels of (rows, columns, channels); a product is far quicker than `mean`."""
    return picture @ np.full(picture.shape[2], 1 / picture.shape[2], np.float32)


def by_pixel(blocks: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Each block's value, repeated over its pixels in an array of `shape`."""
    return blocks.repeat(BLOCK, 1)[:, : shape[1]].repeat(BLOCK, 0)[: shape[0]]


def counts(pixels: np.ndarray) -> np.ndarray:
    """The True pixels in each block."""
    rows, columns = (np.r_[0:side:BLOCK, side] for side in pixels.shape)
    return np.diff(np.diff(cv2.integral(pixels.view(np.uint8))[np.ix_(rows, columns)], axis=0), axis=1)


@kernel
def ring_sums(values: np.ndarray, rings: np.ndarray, count: int) -> np.ndarray:
    """(3, count, block rows, block columns): for rings 1 to `count`, the sums of 1, `values` and squares."""
    rows, columns = rings.shape
    sums = np.zeros((3, count, -(-rows // BLOCK), -(-columns // BLOCK)))
    for y in range(rows):
        for x in range(columns):
            if 1 <= rings[y, x] <= count:
                ring, row, column = rings[y, x] - 1, y // BLOCK, x // BLOCK
                sums[0, ring, row, column] += 1
                sums[1, ring, row, column] += values[y, x]
                sums[2, ring, row, column] += values[y, x] ** 2
    return sums
