"""The learned stage: a small U-Net that tells cracks from painted lines by their surroundings.

`forward` is the one statement of its shape. Training runs it on PyTorch's operations, detection on ours.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Protocol

import numpy as np

from restoration.detection.convolution import convolve
from restoration.detection.features import PLANES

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


def forward(op: Operations, planes: Any) -> Any:
    """A logit for each pixel and each of OUTPUTS."""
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
    return op.unfold(op.convolve("logits", half, rectify=False))


@cache
def trained_weights() -> dict[str, np.ndarray]:
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


class ArrayOperations:
    """On (rows, columns, channels) arrays. A weight is (side, side, in, out); its bias is `name.bias`."""

    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights

    def convolve(self, name: str, x: np.ndarray, *, rectify: bool = True) -> np.ndarray:
        return convolve(x, self.weights[name], self.weights[f"{name}.bias"], rectify=rectify)

    def fold(self, x: np.ndarray) -> np.ndarray:
        rows, columns = x.shape[0] // 2, x.shape[1] // 2
        return np.ascontiguousarray(x.reshape(rows, 2, columns, -1).swapaxes(1, 2)).reshape(rows, columns, -1)

    def unfold(self, x: np.ndarray) -> np.ndarray:
        rows, columns = x.shape[:2]
        return np.ascontiguousarray(x.reshape(rows, columns, 2, -1).swapaxes(1, 2)).reshape(
            2 * rows, 2 * columns, -1
        )
