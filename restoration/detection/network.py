"""The learned stage: a small U-Net that tells cracks from painted lines by their surroundings.

`forward` is the one statement of its shape. Training runs it on PyTorch's operations, detection on ours.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Protocol

import numpy as np

from restoration.detection.features import PLANES
from restoration.jit import kernel

ALIGNMENT = 8
OUTPUTS = ("core", "damage", "border")

# name: (side, channels in, channels out)
LAYERS = {
    "half_a": (3, 4 * PLANES, 32), "half_b": (3, 32, 32),
    "quarter_a": (1, 4 * 32, 48), "quarter_b": (3, 48, 48),
    "eighth_a": (1, 4 * 48, 64), "eighth_b": (3, 64, 64), "eighth_c": (3, 64, 64), "eighth_d": (3, 64, 64),
    "to_quarter": (1, 64, 4 * 48), "quarter_c": (3, 48, 48),
    "to_half": (1, 48, 4 * 32), "half_c": (3, 32, 32),
    "logits": (1, 32, 4 * len(OUTPUTS)),
}  # fmt: skip


class Operations(Protocol):
    def convolve(self, name: str, x: Any, *, rectify: bool = True) -> Any: ...
    def fold(self, x: Any) -> Any: ...  # 2 x 2 pixels into channels
    def unfold(self, x: Any) -> Any: ...


def forward(op: Operations, planes: Any) -> tuple[Any, Any]:
    """The logits at full size, and the last hidden layer at half size."""
    half = op.convolve("half_a", op.fold(planes))
    half = half + op.convolve("half_b", half)
    quarter = op.convolve("quarter_a", op.fold(half))
    quarter = quarter + op.convolve("quarter_b", quarter)
    eighth = op.convolve("eighth_a", op.fold(quarter))
    for name in ("eighth_b", "eighth_c", "eighth_d"):
        eighth = eighth + op.convolve(name, eighth)
    quarter = quarter + op.unfold(op.convolve("to_quarter", eighth, rectify=False))
    quarter = quarter + op.convolve("quarter_c", quarter)
    half = half + op.unfold(op.convolve("to_half", quarter, rectify=False))
    half = op.convolve("half_c", half)
    return op.unfold(op.convolve("logits", half, rectify=False)), half


@cache
def trained_weights() -> dict[str, np.ndarray]:
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


class ArrayOperations:
    """On (rows, columns, channels) arrays. A weight is (side, side, in, out); its bias is `name.bias`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights

    def convolve(self, name: str, x: np.ndarray, *, rectify: bool = True) -> np.ndarray:
        weight = self.weights[name]
        out = np.empty((*x.shape[:2], weight.shape[3]), np.float32)
        matrix, floor = weight.reshape(-1, weight.shape[3]), np.float32(0 if rectify else -np.inf)
        _convolve(x.reshape(len(x), -1), weight.shape[0], matrix, self.weights[f"{name}.bias"], floor, out)
        return out

    def fold(self, x: np.ndarray) -> np.ndarray:
        rows, columns = x.shape[0] // 2, x.shape[1] // 2
        return np.ascontiguousarray(x.reshape(rows, 2, columns, -1).swapaxes(1, 2)).reshape(rows, columns, -1)

    def unfold(self, x: np.ndarray) -> np.ndarray:
        rows, columns = x.shape[:2]
        return np.ascontiguousarray(x.reshape(rows, columns, 2, -1).swapaxes(1, 2)).reshape(
            2 * rows, 2 * columns, -1
        )


@kernel
def _convolve(
    lines: np.ndarray, side: int, matrix: np.ndarray, bias: np.ndarray, floor: float, out: np.ndarray
) -> None:
    """One matrix product a row, over zero-padded neighbourhoods that stay in the cache."""
    rows, columns, outputs = out.shape
    channels = lines.shape[1] // columns
    span = 3 * channels
    gathered = np.zeros((columns, len(matrix)), np.float32)
    padded = np.zeros((columns + 2) * channels, np.float32)
    for y in range(rows):
        if side == 1:
            np.dot(lines[y].reshape(columns, channels), matrix, out[y])
        else:
            for dy in range(3):
                inside, line, middle = 0 <= y + dy - 1 < rows, lines[(y + dy - 1) % rows], padded[channels:]
                for i in range(len(line)):
                    middle[i] = line[i] if inside else 0
                for x in range(columns):
                    target, source = gathered[x, dy * span :], padded[x * channels :]
                    for i in range(span):
                        target[i] = source[i]
            np.dot(gathered, matrix, out[y])
        for x in range(columns):
            for c in range(outputs):
                out[y, x, c] = max(out[y, x, c] + bias[c], floor)
