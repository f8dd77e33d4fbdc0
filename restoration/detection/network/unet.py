"""A small U-Net that tells cracks from painted lines by their shape and their surroundings.

`forward` is the one statement of its shape. Training runs it on PyTorch's operations, detection on ours.
"""

from functools import cache
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from restoration.detection.network.planes import PLANES

WEIGHTS = Path(__file__).with_name("weights.npz")
OUTPUTS = ("core", "damage", "border")
CORE, DAMAGE, BORDER = range(len(OUTPUTS))
SURROUNDINGS = 11  # the side, in cells of 16 px, of the passage whose mean look each cell is told

# name: (side, channels in, channels out)
LAYERS = {
    "half_a": (3, 4 * PLANES, 32), "half_b": (3, 32, 32),
    "quarter_a": (1, 4 * 32, 64), "quarter_b": (3, 64, 64),
    "eighth_a": (1, 4 * 64, 96), "eighth_b": (3, 96, 96), "eighth_c": (3, 96, 96),
    "sixteenth_a": (1, 4 * 96, 128), "sixteenth_b": (3, 128, 128),
    "passage": (1, 128, 128), "sixteenth_c": (3, 128, 128),
    "to_eighth": (1, 128, 4 * 96), "eighth_d": (3, 96, 96),
    "to_quarter": (1, 96, 4 * 64), "quarter_c": (3, 64, 64),
    "to_half": (1, 64, 4 * 32), "half_c": (3, 32, 32),
    "logits": (1, 32, 4 * len(OUTPUTS)),
}  # fmt: skip


class Operations(Protocol):
    """Folding packs 2 x 2 pixels into one pixel's channels, row by row; unfolding undoes it."""

    def convolve(self, name: str, x: Any, *, residual: bool = False) -> Any:
        """3 x 3 and rectified; added to `x` if `residual`. `x` may be overwritten."""

    def down(self, name: str, x: Any) -> Any:
        """Fold, mix the channels and rectify."""

    def up(self, name: str, x: Any, onto: Any = None) -> Any:
        """Mix the channels and unfold; added to `onto`, which may be overwritten."""

    def surround(self, name: str, x: Any) -> Any:
        """Average over the SURROUNDINGS in the picture, mix the channels and add to `x`, maybe in place."""


def forward(op: Operations, half: Any) -> Any:
    """(rows, columns, OUTPUTS) logits from folded planes; rows and columns are multiples of 16."""
    return op.up("logits", decode(op, half)[0])


def decode(op: Operations, half: Any) -> list[Any]:
    """The decoder's activations, at a half, a quarter, an eighth and a sixteenth of the picture's size."""
    half = op.convolve("half_b", op.convolve("half_a", half), residual=True)
    quarter = op.convolve("quarter_b", op.down("quarter_a", half), residual=True)
    eighth = op.convolve("eighth_b", op.down("eighth_a", quarter), residual=True)
    eighth = op.convolve("eighth_c", eighth, residual=True)
    sixteenth = op.convolve("sixteenth_b", op.down("sixteenth_a", eighth), residual=True)
    sixteenth = op.convolve("sixteenth_c", op.surround("passage", sixteenth), residual=True)
    eighth = op.convolve("eighth_d", op.up("to_eighth", sixteenth, eighth), residual=True)
    quarter = op.convolve("quarter_c", op.up("to_quarter", eighth, quarter), residual=True)
    return [op.convolve("half_c", op.up("to_half", quarter, half)), quarter, eighth, sixteenth]


@cache
def trained_weights() -> dict[str, np.ndarray]:
    """A weight is (side, side, in, out); its bias is `name.bias`."""
    with np.load(WEIGHTS) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}
