"""Convolution layers on (rows, columns, channels) float32 arrays.

The 3 x 3 ones use Winograd's minimal filtering F(4 x 4, 3 x 3), after Lavin and Gray (2016), which needs a
quarter of the multiplications.
"""

import numpy as np

from restoration.jit import kernel

_G = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_RUN = 32  # blocks at a time, to stay in the cache
_2, _4, _5, _8 = np.float32([2, 4, 5, 8])


def convolve(x: np.ndarray, weight: np.ndarray, bias: np.ndarray, *, rectify: bool) -> np.ndarray:
    """`weight` is (side, side, in, out), with a side of 1 or 3. The input is padded with zeros."""
    out = np.empty((*x.shape[:2], len(bias)), np.float32)
    floor = np.float32(0 if rectify else -np.inf)
    if len(weight) == 1:
        _mix(x, weight[0, 0], np.tile(bias, x.shape[1]), floor, out)
    else:
        spectrum = np.tensordot(np.kron(_G, _G).astype(np.float32), weight.reshape(9, *weight.shape[2:]), 1)
        _winograd(x, spectrum, bias, floor, out)
    return out


@kernel
def _mix(x: np.ndarray, matrix: np.ndarray, bias: np.ndarray, floor: float, out: np.ndarray) -> None:
    for y in range(len(x)):
        line = np.dot(x[y], matrix, out[y]).reshape(-1)
        for i in range(len(line)):
            line[i] = max(line[i] + bias[i], floor)


@kernel
def _winograd(x: np.ndarray, spectrum: np.ndarray, bias: np.ndarray, floor: float, out: np.ndarray) -> None:
    inputs, outputs = x.shape[2], out.shape[2]
    across = (x.shape[1] + 3) // 4
    count = across * ((x.shape[0] + 3) // 4)
    blocks, halfway = np.zeros((6, 6, _RUN, inputs), np.float32), np.empty((6, 6, _RUN, inputs), np.float32)
    products, folded = (
        np.empty((6, 6, _RUN, outputs), np.float32),
        np.empty((6, 4, _RUN, outputs), np.float32),
    )
    results = np.empty((4, 4, _RUN, outputs), np.float32)
    for first in range(0, count, _RUN):
        run = min(_RUN, count - first)
        _gather(x, first, run, across, blocks)
        _forward(blocks.reshape(6, -1), halfway.reshape(6, -1))
        for i in range(6):
            _forward(halfway[i].reshape(6, -1), blocks[i].reshape(6, -1))
            for j in range(6):
                np.dot(blocks[i, j], spectrum[6 * i + j], products[i, j])
            _backward(products[i].reshape(6, -1), folded[i].reshape(4, -1))
        _backward(folded.reshape(6, -1), results.reshape(4, -1))
        _scatter(results, first, run, across, bias, floor, out)


@kernel
def _gather(x: np.ndarray, first: int, run: int, across: int, blocks: np.ndarray) -> None:
    for n in range(run):
        top, left = 4 * ((first + n) // across) - 1, 4 * ((first + n) % across) - 1
        for i in range(6):
            for j in range(6):
                if 0 <= top + i < x.shape[0] and 0 <= left + j < x.shape[1]:
                    row, column = np.uintp(top + i), np.uintp(left + j)
                    for c in range(x.shape[2]):
                        blocks[i, j, n, c] = x[row, column, c]
                else:
                    blocks[i, j, n] = 0


@kernel
def _scatter(
    results: np.ndarray, first: int, run: int, across: int, bias: np.ndarray, floor: float, out: np.ndarray
) -> None:
    for n in range(run):
        top, left = 4 * ((first + n) // across), 4 * ((first + n) % across)
        for i in range(min(4, out.shape[0] - top)):
            for j in range(min(4, out.shape[1] - left)):
                row, column = np.uintp(top + i), np.uintp(left + j)
                for c in range(len(bias)):
                    out[row, column, c] = max(results[i, j, n, c] + bias[c], floor)


@kernel
def _forward(d: np.ndarray, out: np.ndarray) -> None:
    """Multiply by the paper's B transposed. Short loops, so that each is vectorised."""
    for n in range(d.shape[1]):
        out[0, n] = _4 * d[0, n] - _5 * d[2, n] + d[4, n]
    for n in range(d.shape[1]):
        even, odd = d[4, n] - _4 * d[2, n], d[3, n] - _4 * d[1, n]
        out[1, n], out[2, n] = even + odd, even - odd
    for n in range(d.shape[1]):
        even, odd = d[4, n] - d[2, n], _2 * (d[3, n] - d[1, n])
        out[3, n], out[4, n] = even + odd, even - odd
    for n in range(d.shape[1]):
        out[5, n] = _4 * d[1, n] - _5 * d[3, n] + d[5, n]


@kernel
def _backward(m: np.ndarray, out: np.ndarray) -> None:
    """Multiply by the paper's A transposed."""
    for n in range(m.shape[1]):
        inner, outer = m[1, n] + m[2, n], m[3, n] + m[4, n]
        out[0, n], out[2, n] = m[0, n] + inner + outer, inner + _4 * outer
    for n in range(m.shape[1]):
        inner, outer = m[1, n] - m[2, n], m[3, n] - m[4, n]
        out[1, n], out[3, n] = inner + _2 * outer, inner + _8 * outer + m[5, n]
