"""Convolution layers on (rows, columns, channels) float32 arrays.

The 3 x 3 ones use Winograd's minimal filtering F(4 x 4, 3 x 3), after Lavin and Gray (2016), which needs a
quarter of the multiplications.
"""

from collections.abc import Mapping

import numpy as np

from restoration.jit import kernel

_G = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_G2 = np.kron(_G, _G).astype(np.float32)
_RUN = 32  # blocks at a time, to stay in the cache
_2, _4, _5, _8 = map(np.float32, (2, 4, 5, 8))


class ArrayOperations:
    """The operations of `network.forward`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights

    def convolve(self, name: str, x: np.ndarray, *, residual: bool = False) -> np.ndarray:
        weight, bias = self.weights[name], self.weights[f"{name}.bias"]
        spectrum = np.tensordot(_G2, weight.reshape(9, *weight.shape[2:]), 1)
        out = np.empty((*x.shape[:2], len(bias)), np.float32)
        _winograd(x, spectrum, bias, residual, out)
        return out

    def down(self, name: str, x: np.ndarray) -> np.ndarray:
        weight, bias = self.weights[name], self.weights[f"{name}.bias"]
        out = np.empty((x.shape[0] // 2, x.shape[1] // 2, len(bias)), np.float32)
        _down(x.reshape(len(x), out.shape[1], -1), weight.reshape(2, -1, len(bias)), bias, out)
        return out

    def up(self, name: str, x: np.ndarray, onto: np.ndarray | None = None) -> np.ndarray:
        weight, bias = self.weights[name], self.weights[f"{name}.bias"]
        if onto is None:
            onto = np.zeros((2 * x.shape[0], 2 * x.shape[1], len(bias) // 4), np.float32)
        halves = np.ascontiguousarray(weight.reshape(x.shape[2], 2, -1).swapaxes(0, 1))
        _up(x, halves, np.tile(bias.reshape(2, -1), x.shape[1]), onto.reshape(len(onto), -1))
        return onto


@kernel
def _down(pairs: np.ndarray, halves: np.ndarray, bias: np.ndarray, out: np.ndarray) -> None:
    lower = np.empty_like(out[0])
    for y in range(len(out)):
        upper = np.dot(pairs[2 * y], halves[0], out[y])
        np.dot(pairs[2 * y + 1], halves[1], lower)
        for x in range(len(upper)):
            for c in range(len(bias)):
                upper[x, c] = max(upper[x, c] + lower[x, c] + bias[c], np.float32(0))


@kernel
def _up(x: np.ndarray, halves: np.ndarray, bias: np.ndarray, lines: np.ndarray) -> None:
    mixed = np.empty((x.shape[1], halves.shape[2]), np.float32)
    for y in range(len(lines)):
        line = np.dot(x[y // 2], halves[y % 2], mixed).reshape(-1)
        for i in range(len(line)):
            lines[y, i] += line[i] + bias[y % 2, i]


@kernel
def _winograd(x: np.ndarray, spectrum: np.ndarray, bias: np.ndarray, residual: bool, out: np.ndarray) -> None:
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
        _scatter(results, first, run, across, x, bias, residual, out)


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
    results: np.ndarray,
    first: int,
    run: int,
    across: int,
    x: np.ndarray,
    bias: np.ndarray,
    residual: bool,
    out: np.ndarray,
) -> None:
    for n in range(run):
        top, left = 4 * ((first + n) // across), 4 * ((first + n) % across)
        for i in range(min(4, out.shape[0] - top)):
            for j in range(min(4, out.shape[1] - left)):
                row, column = np.uintp(top + i), np.uintp(left + j)
                for c in range(len(bias)):
                    out[row, column, c] = max(results[i, j, n, c] + bias[c], np.float32(0))
                if residual:
                    for c in range(len(bias)):
                        out[row, column, c] += x[row, column, c]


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
