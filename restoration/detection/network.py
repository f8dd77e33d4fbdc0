"""The learned stage: a small U-Net that tells cracks from painted lines by their surroundings.

`forward` is the one statement of its shape. Training runs it on PyTorch's operations, detection on ours.
"""

from functools import cache
from importlib.resources import files
from typing import Any, Protocol

import numpy as np

from restoration.detection.features import PLANES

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
    """Folding packs 2 x 2 pixels into one pixel's channels, row by row; unfolding undoes it."""

    def convolve(self, name: str, x: Any, *, residual: bool = False) -> Any:
        """3 x 3 and rectified; added to `x` if `residual`."""

    def down(self, name: str, x: Any) -> Any:
        """Fold, mix the channels and rectify."""

    def up(self, name: str, x: Any, onto: Any = None) -> Any:
        """Mix the channels and unfold; added to `onto`, which may be overwritten."""


def forward(op: Operations, half: Any) -> Any:
    """From the folded feature planes to a logit for each pixel and each of OUTPUTS."""
    half = op.convolve("half_a", half)
    half = op.convolve("half_b", half, residual=True)
    quarter = op.convolve("quarter_b", op.down("quarter_a", half), residual=True)
    eighth = op.down("eighth_a", quarter)
    for name in ("eighth_b", "eighth_c", "eighth_d"):
        eighth = op.convolve(name, eighth, residual=True)
    quarter = op.convolve("quarter_c", op.up("to_quarter", eighth, quarter), residual=True)
    half = op.up("to_half", quarter, half)
    del quarter, eighth  # this is the peak of a worker's memory
    half = op.convolve("half_c", half)
    return op.up("logits", half)


@cache
def trained_weights() -> dict[str, np.ndarray]:
    """A weight is (side, side, in, out); its bias is `name.bias`."""
    with files(__package__).joinpath("weights.npz").open("rb") as file, np.load(file) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
