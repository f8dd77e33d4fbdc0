"""A far smaller network than the U-Net, trained to foretell where that will be sure of a crack."""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from restoration.detection.lines import oriented
from restoration.detection.lines.contrast import enhance, luminance
from restoration.detection.network.convolution import ArrayOperations
from restoration.detection.network.planes import squash
from restoration.detection.network.unet import Operations
from restoration.jit import kernel
from restoration.lanes import aligned

WEIGHTS = Path(__file__).with_name("screen.npz")
CELL = 8  # px along what one output stands for
FOLD, PLANES = 4, 2  # px along what one pixel of the input holds, and the planes of each

# name: (side, channels in, channels out)
LAYERS = {
    "quarter_a": (3, PLANES * FOLD**2, 32), "quarter_b": (3, 32, 32),
    "eighth_a": (1, 4 * 32, 64), "eighth_b": (3, 64, 64),
    "sixteenth_a": (1, 4 * 64, 96), "sixteenth_b": (3, 96, 96), "sixteenth_c": (3, 96, 96),
    "logits": (1, 96, 4),
}  # fmt: skip


def forward(op: Operations, quarter: Any) -> Any:
    """(rows / CELL, columns / CELL, 1) logits from `planes`; rows and columns are multiples of 16."""
    quarter = op.convolve("quarter_b", op.convolve("quarter_a", quarter), residual=True)
    eighth = op.convolve("eighth_b", op.down("eighth_a", quarter), residual=True)
    sixteenth = op.convolve("sixteenth_b", op.down("sixteenth_a", eighth), residual=True)
    return op.up("logits", op.convolve("sixteenth_c", sixteenth, residual=True))


def planes(picture: np.ndarray) -> np.ndarray:
    """The detail and the oriented filters of a working picture: (rows / FOLD, columns / FOLD, channels)."""
    enhanced = enhance(luminance(picture))
    stack = aligned((picture.shape[0] // FOLD, picture.shape[1] // FOLD, PLANES * FOLD**2))
    _stack(enhanced.detail, oriented.respond(enhanced), stack)
    return stack


def chances(picture: np.ndarray) -> np.ndarray:
    """For each cell of a working picture, 0 to 1."""
    return 0.5 + 0.5 * np.tanh(forward(_operations(), planes(picture))[..., 0] / 2)


@cache
def _operations() -> ArrayOperations:
    with np.load(WEIGHTS) as stored:
        return ArrayOperations({name: stored[name].astype(np.float32) for name in stored})


@kernel
def _stack(detail: np.ndarray, lines: np.ndarray, stack: np.ndarray) -> None:
    rows, columns = detail.shape
    row = np.empty((PLANES, columns), np.float32)
    for y in range(rows):
        for x in range(columns):
            row[0, x], row[1, x] = squash(detail[y, x]), squash(lines[0, y, x] - lines[1, y, x])
        for x in range(columns // FOLD):
            for i in range(FOLD * PLANES):
                stack[y // FOLD, x, y % FOLD * FOLD * PLANES + i] = row[i % PLANES, FOLD * x + i // PLANES]
