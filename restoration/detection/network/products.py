"""Matrix products with a few dozen columns, for the network and the classifier.

BLAS spends as long on packing such matrices as on multiplying them, and NumPy's leaves AVX-512 unused on
processors that are newer than it. Here the weights are packed once, and the rows are read where they lie.
"""

import numpy as np
from llvmlite.binding import get_host_cpu_features

from restoration.jit import inner_kernel
from restoration.lanes import LANES, Lanes, aligned, load, load_one, spread, store

STRIP = 2 * LANES  # columns that are packed together
GROUP = 6  # rows whose sums are held at once; with LANES columns that fills the registers of AVX2
# Registers for a whole strip. The sums are the same either way.
_WIDE = bool(get_host_cpu_features().get("avx512f"))


def pack(matrices: np.ndarray) -> np.ndarray:
    """(..., depth, columns) weights as (..., strips, depth, STRIP), with zeros for the last columns."""
    *stack, depth, columns = matrices.shape
    padded = np.pad(matrices, [(0, 0)] * (matrices.ndim - 1) + [(0, -columns % STRIP)])
    strips = padded.reshape(*stack, depth, -1, STRIP).swapaxes(-3, -2)
    packed = aligned(strips.shape)
    packed[...] = strips
    return packed


@inner_kernel
def multiply(
    x: np.ndarray, starts: np.ndarray, step: int, packed: np.ndarray, out: np.ndarray, add: bool
) -> None:
    """Write the product into the first rows of `out`, (rows, strips * STRIP), or `add` it to them.

    Row n of the left factor is `x.flat[starts[n] :: step]`. No bounds are checked.
    """
    (strips, depth, _), last = packed.shape, len(starts) - 1
    for column in range(0, strips * STRIP, STRIP if _WIDE else LANES):
        weights = column // STRIP * depth * STRIP + column % STRIP
        for n in range(0, len(starts), GROUP):
            rows = (
                starts[n], starts[min(n + 1, last)], starts[min(n + 2, last)],
                starts[min(n + 3, last)], starts[min(n + 4, last)], starts[min(n + 5, last)],
            )  # fmt: skip
            left = right = (spread(0), spread(0), spread(0), spread(0), spread(0), spread(0))
            for k in range(depth):
                left = _step(left, x, rows, k * step, load(packed, weights + k * STRIP))
                if _WIDE:
                    right = _step(right, x, rows, k * step, load(packed, weights + k * STRIP + LANES))
            _write(left, out, n * strips * STRIP + column, last - n, add)
            if _WIDE:
                _write(right, out, n * strips * STRIP + column + LANES, last - n, add)


@inner_kernel
def _step(
    sums: tuple[Lanes, ...], x: np.ndarray, rows: tuple[int, ...], place: int, weights: Lanes
) -> tuple[Lanes, ...]:
    return (
        sums[0] + weights * load_one(x, rows[0] + place), sums[1] + weights * load_one(x, rows[1] + place),
        sums[2] + weights * load_one(x, rows[2] + place), sums[3] + weights * load_one(x, rows[3] + place),
        sums[4] + weights * load_one(x, rows[4] + place), sums[5] + weights * load_one(x, rows[5] + place),
    )  # fmt: skip


@inner_kernel
def _write(sums: tuple[Lanes, ...], out: np.ndarray, place: int, last: int, add: bool) -> None:
    for row in range(GROUP):
        if row <= last:
            to = place + row * out.shape[1]
            store(out, to, sums[row] + load(out, to) if add else sums[row])
