"""3 x 3 convolutions by Winograd's minimal filtering F(4 x 4, 3 x 3), after Lavin and Gray (2016).

It needs a quarter of the multiplications. Arrays are float32 (rows, columns, channels).
"""

import numpy as np

from restoration.detection.network.products import GROUP, STRIP, multiply, pack
from restoration.jit import inner_kernel
from restoration.lanes import LANES, Lanes, aligned, load, maximum, prefetch, spread, store

_G = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_G2 = np.kron(_G, _G).astype(np.float32)
_RUN = 3 * GROUP  # blocks at a time, to stay in the cache


def transformed(weight: np.ndarray) -> np.ndarray:
    """The 36 packed matrices of a (3, 3, channels, channels) weight."""
    if weight.shape[2] != weight.shape[3] or weight.shape[2] % STRIP:
        raise ValueError(f"a convolution needs as many channels out as in, and a multiple of {STRIP}")
    return pack(np.tensordot(_G2, weight.reshape(9, *weight.shape[2:]), 1))


def convolve(x: np.ndarray, matrices: np.ndarray, bias: np.ndarray, residual: bool) -> None:
    """Replace `x` with its rectified convolution, or add that to it if `residual`. Outside `x` are zeros."""
    channels = x.shape[2]
    shape = 36, _RUN + 1, channels  # one to spare, or the 36 would compete for the same places in the cache
    blocks, products, above = aligned(shape), aligned(shape), aligned(x.shape[1:])
    above[:] = 0
    _convolve(x, matrices, bias, residual, above, blocks, products, channels * np.arange(_RUN))


@inner_kernel
def _convolve(
    x: np.ndarray, matrices: np.ndarray, bias: np.ndarray, residual: bool,
    above: np.ndarray, blocks: np.ndarray, products: np.ndarray, starts: np.ndarray,
) -> None:  # fmt: skip
    """Run by run of 4 x 4 blocks. `above` keeps the row above them as it was before it was overwritten."""
    across, longest = (x.shape[1] + 3) // 4, len(starts)
    for top in range(0, len(x), 4):
        _transform(x, above, top, 0, min(longest, across), blocks)
        for first in range(0, across, longest):
            run, following = min(longest, across - first), first + longest
            _multiply(blocks, starts[:run], matrices, products, x, top, following)
            # The next run is read before this one is written, since it needs this one's last column.
            _transform(x, above, top, following, min(longest, across - following), blocks)
            _transform_back(products, top, first, run, bias, residual, x, above)


@inner_kernel
def _multiply(
    blocks: np.ndarray, starts: np.ndarray, matrices: np.ndarray, products: np.ndarray,
    x: np.ndarray, top: int, following: int,
) -> None:  # fmt: skip
    """The 36 products. Meanwhile the four new rows of the `following` run come from memory."""
    _, columns, channels = x.shape
    length = (4 * len(starts) + 1) * channels
    part = -(-length // (9 * LANES)) * LANES
    for i in range(36):
        corner = ((top + 1 + i % 4) * columns + 4 * following) * channels + i // 4 * part
        for place in range(corner, corner + part, LANES):
            prefetch(x, place)
        multiply(blocks[i], starts, 1, matrices[i], products[i], False)


@inner_kernel
def _transform(x: np.ndarray, above: np.ndarray, top: int, first: int, run: int, blocks: np.ndarray) -> None:
    """A run of 6 x 6 windows, down their columns and then along their rows. Neighbours share two columns."""
    channels, plane = x.shape[2], blocks[0].size
    for channel in range(0, channels * (run > 0), LANES):
        e, f = _column(x, above, top, 4 * first - 1, channel), _column(x, above, top, 4 * first, channel)
        for n in range(run):
            left, a, b = 4 * (first + n), e, f
            c, d = _column(x, above, top, left + 1, channel), _column(x, above, top, left + 2, channel)
            e, f = _column(x, above, top, left + 3, channel), _column(x, above, top, left + 4, channel)
            for i in range(6):
                row = _forward(a[i], b[i], c[i], d[i], e[i], f[i])
                for j in range(6):
                    store(blocks, (6 * i + j) * plane + n * channels + channel, row[j])


@inner_kernel
def _column(x: np.ndarray, above: np.ndarray, top: int, column: int, channel: int) -> tuple[Lanes, ...]:
    rows, columns, channels = x.shape
    a = b = c = d = e = f = spread(0)
    if 0 <= column < columns:
        step, place = columns * channels, (top * columns + column) * channels + channel
        a, b = load(above, column * channels + channel), load(x, place)
        c = load(x, place + step) if top + 1 < rows else c
        d = load(x, place + 2 * step) if top + 2 < rows else d
        e = load(x, place + 3 * step) if top + 3 < rows else e
        f = load(x, place + 4 * step) if top + 4 < rows else f
    return _forward(a, b, c, d, e, f)


@inner_kernel
def _transform_back(
    products: np.ndarray, top: int, first: int, run: int,
    bias: np.ndarray, residual: bool, x: np.ndarray, above: np.ndarray,
) -> None:  # fmt: skip
    (rows, columns, channels), plane = x.shape, products[0].size
    for n in range(run):
        left = 4 * (first + n)
        for channel in range(0, channels, LANES):
            at, offset = n * channels + channel, load(bias, channel)
            a, b = _column_back(products, at, plane), _column_back(products, at + plane, plane)
            c, d = (
                _column_back(products, at + 2 * plane, plane),
                _column_back(products, at + 3 * plane, plane),
            )
            e, f = (
                _column_back(products, at + 4 * plane, plane),
                _column_back(products, at + 5 * plane, plane),
            )
            for i in range(4):
                row = _backward(a[i], b[i], c[i], d[i], e[i], f[i])
                for j in range(4):
                    if top + i < rows and left + j < columns:
                        place = ((top + i) * columns + left + j) * channels + channel
                        old, new = load(x, place), maximum(row[j] + offset, 0)
                        store(x, place, new + old if residual else new)
                        if i == 3:
                            store(above, (left + j) * channels + channel, old)


@inner_kernel
def _column_back(products: np.ndarray, place: int, plane: int) -> tuple[Lanes, ...]:
    a, b, c = load(products, place), load(products, place + 6 * plane), load(products, place + 12 * plane)
    place += 18 * plane
    d, e, f = load(products, place), load(products, place + 6 * plane), load(products, place + 12 * plane)
    return _backward(a, b, c, d, e, f)


@inner_kernel
def _forward(a: Lanes, b: Lanes, c: Lanes, d: Lanes, e: Lanes, f: Lanes) -> tuple[Lanes, ...]:
    """Multiply by the paper's B transposed."""
    even, odd, near, far = e - 4 * c, d - 4 * b, e - c, 2 * (d - b)
    return 4 * a - 5 * c + e, even + odd, even - odd, near + far, near - far, 4 * b - 5 * d + f


@inner_kernel
def _backward(a: Lanes, b: Lanes, c: Lanes, d: Lanes, e: Lanes, f: Lanes) -> tuple[Lanes, ...]:
    """Multiply by the paper's A transposed."""
    inner, outer, inner_step, outer_step = b + c, d + e, b - c, d - e
    return a + inner + outer, inner_step + 2 * outer_step, inner + 4 * outer, inner_step + 8 * outer_step + f
