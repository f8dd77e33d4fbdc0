"""Compiled sums over patches, which are named by positions on a canvas and share their `offsets`."""

import numpy as np

from restoration.jit import kernel


@kernel
def ssd_table(
    paint: np.ndarray, first: np.ndarray, second: np.ndarray, offsets: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """Weighted SSD between each of the `first` patches (rows) and each of the `second` (columns).

    It is vectorised over the `second`, which should be the longer list.
    """
    channels, lanes = paint.shape[1], (len(second) + 31) // 32 * 32
    table, samples = np.zeros((len(first), lanes), np.float32), np.zeros(lanes, np.float32)
    for pixel in range(len(offsets)):
        weight = weights[pixel]
        for channel in range(channels if weight > 0 else 0):
            for column in range(len(second)):
                samples[column] = paint[np.uint64(second[column] + offsets[pixel]), channel]
            for row in range(len(first)):
                value = paint[np.uint64(first[row] + offsets[pixel]), channel]
                for column in range(lanes):
                    error = samples[column] - value
                    table[row, column] += weight * error * error
    return table[:, : len(second)]


@kernel
def patch_sums(values: np.ndarray, positions: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """float32 (n,): the sum of the flat plane `values` over the patch at each of n `positions`."""
    sums = np.zeros(len(positions), np.float32)
    for index in range(len(positions)):
        total = np.float32(0)
        for offset in offsets:
            total += np.float32(values[np.uint64(positions[index] + offset)])
        sums[index] = total
    return sums


@kernel
def histograms(bins: np.ndarray, positions: np.ndarray, offsets: np.ndarray, count: int) -> np.ndarray:
    """(positions, count): the share of each patch's samples in each of the `bins` (pixels, C)."""
    shares = np.zeros((len(positions), count), np.float32)
    for index in range(len(positions)):
        for offset in offsets:
            for channel in range(bins.shape[1]):
                shares[index, bins[np.uint64(positions[index] + offset), channel]] += 1
    return shares / np.float32(max(len(offsets) * bins.shape[1], 1))
