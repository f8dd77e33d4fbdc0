"""The network's layers on (rows, columns, channels) float32 arrays."""

from collections.abc import Callable, Mapping
from functools import partial

import cv2
import numpy as np

from restoration.detection.network import winograd
from restoration.detection.network.products import STRIP, multiply, pack
from restoration.detection.network.unet import SURROUNDINGS
from restoration.jit import inner_kernel
from restoration.lanes import LANES, aligned, load, maximum, prefetch, store

_RUN = 24  # pixels at a time, to stay in the cache


class ArrayOperations:
    """The operations of `unet.forward`. Layers but the last have a multiple of STRIP channels."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights
        self._packed: dict[str, np.ndarray] = {}

    def _layer(self, name: str, prepare: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        if name not in self._packed:
            self._packed[name] = prepare(self.weights[name])
        return self._packed[name], self.weights[f"{name}.bias"]

    def convolve(self, name: str, x: np.ndarray, *, residual: bool = False) -> np.ndarray:
        x = np.ascontiguousarray(x)
        winograd.convolve(x, *self._layer(name, winograd.transformed), residual)
        return x

    def down(self, name: str, x: np.ndarray) -> np.ndarray:
        halves, bias = self._layer(name, partial(_halves, axis=0))
        out = aligned((x.shape[0] // 2, x.shape[1] // 2, len(bias)))
        _down(x, 2 * x.shape[2] * np.arange(out.shape[1]), halves, bias, out)
        return out

    def up(self, name: str, x: np.ndarray, onto: np.ndarray | None = None) -> np.ndarray:
        rows, columns, channels = x.shape
        starts = channels * np.arange(columns)
        if onto is not None:
            halves, bias = self._layer(name, partial(_halves, axis=1))
            _up(x, starts, halves, bias.reshape(2, -1), onto.reshape(2 * rows, columns, -1))
            return onto
        packed, bias = self._layer(name, lambda weight: pack(weight[0, 0]))
        planes = np.empty((len(bias) // 4, 2 * rows, 2 * columns), np.float32)
        _up_to_planes(x, starts, packed, bias, aligned((_RUN, len(packed) * STRIP)), planes)
        return np.moveaxis(planes, 0, 2)

    def surround(self, name: str, x: np.ndarray) -> np.ndarray:
        means, count = (
            cv2.blur(values, (SURROUNDINGS, SURROUNDINGS), borderType=cv2.BORDER_CONSTANT)
            for values in (x, np.ones(x.shape[:2], np.float32))
        )
        np.divide(means, count[..., None], out=means)
        packed, bias = self._layer(name, lambda weight: pack(weight[0, 0]))
        x += bias
        for row, mean in zip(x, means, strict=True):
            multiply(mean, x.shape[2] * np.arange(len(row)), 1, packed, row, True)
        return x


def _halves(weight: np.ndarray, axis: int) -> np.ndarray:
    """A 1 x 1 layer's packed matrices for the upper and the lower two of 2 x 2 pixels."""
    halves = np.stack(np.split(weight[0, 0], 2, axis))
    if halves.shape[2] % STRIP:
        raise ValueError(f"a layer needs a multiple of {STRIP} channels")
    return pack(halves)


@inner_kernel
def _down(x: np.ndarray, starts: np.ndarray, halves: np.ndarray, bias: np.ndarray, out: np.ndarray) -> None:
    pair = 2 * x.shape[2]
    for y in range(len(out)):
        for first in range(0, len(starts), _RUN):
            run = out[y, first : first + _RUN]
            for half in range(2):
                _fetch(x[2 * y + half], (first + _RUN) * pair, _RUN * pair)
                multiply(x[2 * y + half], starts[first : first + _RUN], 1, halves[half], run, half > 0)
            _add(bias, run, 0.0)


@inner_kernel
def _up(x: np.ndarray, starts: np.ndarray, halves: np.ndarray, bias: np.ndarray, pairs: np.ndarray) -> None:
    for y in range(len(pairs)):
        for first in range(0, len(starts), _RUN):
            run = pairs[y, first : first + _RUN]
            _fetch(run, run.size, run.size)
            multiply(x[y // 2], starts[first : first + _RUN], 1, halves[y % 2], run, True)
            _add(bias[y % 2], run, -np.inf)


@inner_kernel
def _up_to_planes(
    x: np.ndarray, starts: np.ndarray, packed: np.ndarray, bias: np.ndarray,
    mixed: np.ndarray, planes: np.ndarray,
) -> None:  # fmt: skip
    for y in range(len(x)):
        for first in range(0, len(starts), _RUN):
            run = starts[first : first + _RUN]
            _fetch(x[y], (first + _RUN) * x.shape[2], _RUN * x.shape[2])
            multiply(x[y], run, 1, packed, mixed, False)
            for half in range(2):
                for plane in range(len(planes)):
                    line, left = planes[plane, 2 * y + half, 2 * first :], 2 * half * len(planes) + plane
                    right = left + len(planes)
                    for n in range(len(run)):
                        line[2 * n], line[2 * n + 1] = (
                            mixed[n, left] + bias[left],
                            mixed[n, right] + bias[right],
                        )


@inner_kernel
def _fetch(array: np.ndarray, start: int, count: int) -> None:
    for place in range(start, start + count, LANES):
        prefetch(array, place)


@inner_kernel
def _add(bias: np.ndarray, pixels: np.ndarray, least: float) -> None:
    for start in range(0, pixels.size, len(bias)):
        for channel in range(0, len(bias), LANES):
            store(
                pixels, start + channel, maximum(load(pixels, start + channel) + load(bias, channel), least)
            )
