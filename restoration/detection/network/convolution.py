"""Convolution layers on (rows, columns, channels) float32 arrays.

The 3 x 3 ones use Winograd's minimal filtering F(4 x 4, 3 x 3), after Lavin and Gray (2016), which needs a
quarter of the multiplications.
"""

from collections.abc import Mapping

import cv2
import numpy as np

from restoration.detection.network.unet import SURROUNDINGS
from restoration.jit import kernel
from restoration.lanes import LANES, Lanes, load, load_one, maximum, spread, store

_G = np.array([[6, 0, 0], [-4, -4, -4], [-4, 4, -4], [1, 2, 4], [1, -2, 4], [0, 0, 24]]) / 24
_G2 = np.kron(_G, _G).astype(np.float32)
_GROUP = 6  # rows of a product whose sums are held at once; that fills the registers of AVX2
_RUN = 3 * _GROUP  # blocks at a time, to stay in the cache


class ArrayOperations:
    """The operations of `unet.forward`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights

    def convolve(self, name: str, x: np.ndarray, *, residual: bool = False) -> np.ndarray:
        weight, bias = self.weights[name], self.weights[f"{name}.bias"]
        if min(weight.shape[2:]) < LANES:
            raise ValueError(f"{name} needs at least {LANES} channels on each side")
        spectrum = np.tensordot(_G2, _strips(weight.reshape(9, *weight.shape[2:])), 1)
        x = np.ascontiguousarray(x)
        out = x if x.shape[2] == len(bias) else np.empty((*x.shape[:2], len(bias)), np.float32)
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

    def surround(self, name: str, x: np.ndarray) -> np.ndarray:
        total, count = (
            cv2.blur(values, (SURROUNDINGS, SURROUNDINGS), borderType=cv2.BORDER_CONSTANT)
            for values in (x, np.ones(x.shape[:2], np.float32))
        )
        return x + (total / count[..., None]) @ self.weights[name][0, 0] + self.weights[f"{name}.bias"]


def _strips(matrices: np.ndarray) -> np.ndarray:
    """(matrices, strips, rows, LANES), in the order of use. The last strip may overlap the one before."""
    columns = matrices.shape[2]
    starts = (min(start, columns - LANES) for start in range(0, columns, LANES))
    return np.stack([matrices[..., start : start + LANES] for start in starts], 1)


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
    """Four rows at a time, from a copy of the six that they depend on, so that `out` may be `x`."""
    rows, columns, channels = x.shape
    across = (columns + 3) // 4
    band = np.zeros((6, 4 * across + 2, channels), np.float32)  # with a column of zeros on each side
    blocks = np.zeros((36, _RUN, channels), np.float32)
    products, halfway = np.empty((36, _RUN, len(bias)), np.float32), np.empty((36, LANES), np.float32)
    for top in range(0, rows, 4):
        _advance(x, top, band)
        for first in range(0, across, _RUN):
            run = min(_RUN, across - first)
            _transform(band, first, run, halfway, blocks)
            _multiply(blocks, run, spectrum, products)
            _transform_back(products, top, first, run, halfway, band, bias, residual, out)


@kernel
def _advance(x: np.ndarray, top: int, band: np.ndarray) -> None:
    """Move the band down to the rows from `top` - 1 on. The first may be overwritten in `x` already."""
    rows, columns, channels = x.shape
    width, stride = columns * channels, band.shape[1] * channels
    for i in range(6):
        y, to = top - 1 + i, i * stride + channels
        for start in range(0, width, LANES):
            k = min(start, width - LANES)
            if i == 0:
                store(band, to + k, load(band, to + 4 * stride + k))
            else:
                store(band, to + k, load(x, y * width + k) if y < rows else spread(0))


@kernel
def _multiply(blocks: np.ndarray, run: int, spectrum: np.ndarray, products: np.ndarray) -> None:
    """The 36 matrix products. They are so small that BLAS spends as long on packing them."""
    inputs, outputs = blocks.shape[2], products.shape[2]
    for i in range(36):
        for strip in range(spectrum.shape[1]):
            weights = (i * spectrum.shape[1] + strip) * inputs * LANES
            for n in range(i * _RUN, i * _RUN + run, _GROUP):
                a = b = c = d = e = f = spread(0)
                for k in range(inputs):
                    weight, place = load(spectrum, weights + k * LANES), n * inputs + k
                    a += weight * load_one(blocks, place)
                    b += weight * load_one(blocks, place + inputs)
                    c += weight * load_one(blocks, place + 2 * inputs)
                    d += weight * load_one(blocks, place + 3 * inputs)
                    e += weight * load_one(blocks, place + 4 * inputs)
                    f += weight * load_one(blocks, place + 5 * inputs)
                place = n * outputs + min(strip * LANES, outputs - LANES)
                store(products, place, a)
                store(products, place + outputs, b)
                store(products, place + 2 * outputs, c)
                store(products, place + 3 * outputs, d)
                store(products, place + 4 * outputs, e)
                store(products, place + 5 * outputs, f)


@kernel
def _transform(band: np.ndarray, first: int, run: int, halfway: np.ndarray, blocks: np.ndarray) -> None:
    """A run of 6 x 6 windows of the band, down their columns and then along their rows."""
    _, columns, channels = band.shape
    plane = _RUN * channels
    for n in range(run):
        for start in range(0, channels, LANES):
            c = min(start, channels - LANES)
            corner = 4 * (first + n) * channels + c
            for j in range(6):
                _forward(band, corner + j * channels, columns * channels, halfway, j * LANES, 6 * LANES)
            for i in range(6):
                _forward(halfway, 6 * i * LANES, LANES, blocks, 6 * i * plane + n * channels + c, plane)


@kernel
def _transform_back(
    products: np.ndarray, top: int, first: int, run: int, halfway: np.ndarray,
    band: np.ndarray, bias: np.ndarray, residual: bool, out: np.ndarray,
) -> None:  # fmt: skip
    rows, columns, channels = out.shape
    plane = _RUN * channels
    for n in range(run):
        left = 4 * (first + n)
        for start in range(0, channels, LANES):
            c = min(start, channels - LANES)
            for j in range(6):
                _backward(products, j * plane + n * channels + c, 6 * plane, halfway, j * LANES, 6 * LANES)
            for i in range(min(4, rows - top)):
                _backward(halfway, 6 * i * LANES, LANES, halfway, 6 * i * LANES, LANES)
                for j in range(min(4, columns - left)):
                    value = maximum(load(halfway, (6 * i + j) * LANES) + load(bias, c), 0)
                    if residual:
                        value += load(band, ((i + 1) * band.shape[1] + left + j + 1) * channels + c)
                    store(out, ((top + i) * columns + left + j) * channels + c, value)


@kernel
def _six(array: np.ndarray, start: int, step: int) -> tuple[Lanes, ...]:
    a, b, c = load(array, start), load(array, start + step), load(array, start + 2 * step)
    start += 3 * step
    return a, b, c, load(array, start), load(array, start + step), load(array, start + 2 * step)


@kernel
def _forward(source: np.ndarray, start: int, step: int, target: np.ndarray, to: int, stride: int) -> None:
    """Multiply by the paper's B transposed."""
    d = _six(source, start, step)
    store(target, to, 4 * d[0] - 5 * d[2] + d[4])
    even, odd = d[4] - 4 * d[2], d[3] - 4 * d[1]
    store(target, to + stride, even + odd)
    store(target, to + 2 * stride, even - odd)
    even, odd = d[4] - d[2], 2 * (d[3] - d[1])
    store(target, to + 3 * stride, even + odd)
    store(target, to + 4 * stride, even - odd)
    store(target, to + 5 * stride, 4 * d[1] - 5 * d[3] + d[5])


@kernel
def _backward(source: np.ndarray, start: int, step: int, target: np.ndarray, to: int, stride: int) -> None:
    """Multiply by the paper's A transposed."""
    m = _six(source, start, step)
    inner, outer = m[1] + m[2], m[3] + m[4]
    store(target, to, m[0] + inner + outer)
    store(target, to + 2 * stride, inner + 4 * outer)
    inner, outer = m[1] - m[2], m[3] - m[4]
    store(target, to + stride, inner + 2 * outer)
    store(target, to + 3 * stride, inner + 8 * outer + m[5])
