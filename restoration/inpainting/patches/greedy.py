"""The loop that all greedy methods share (thesis algorithm 2)."""

from collections.abc import Callable

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.priorities import Confidence

_BATCH = 1 << 22  # patch pixels scored at once


def fill_greedily(
    canvas: Canvas,
    priority: Confidence,
    match: Callable[[int], int],
    copied: Callable[[int, np.ndarray, np.ndarray], None] | None = None,
) -> None:
    """Complete the patch of highest priority from its `match`, until there is no front left.

    `copied` hears of each step: the target, the pixels filled, and the pixels that they came from.
    """
    scores = np.full(len(canvas.known), -np.inf, np.float32)

    def rescore(positions: np.ndarray) -> None:
        scores[positions] = -np.inf
        front, values = priority.scores(positions)
        scores[front] = values

    for batch in np.array_split(np.arange(len(scores)), len(scores) * canvas.size**2 // _BATCH + 1):
        rescore(batch)
    rows, reach = canvas.plane(scores), 2 * canvas.half + 1
    row_best, around = rows.max(axis=1), canvas.square(reach)
    while row_best[row := int(row_best.argmax())] > -np.inf:
        target = row * canvas.width + int(rows[row].argmax())
        holes = canvas.offsets[canvas.missing[target + canvas.offsets]]
        filled, origins = target + holes, match(target) + holes
        canvas.paint[filled] = canvas.paint[origins]
        canvas.missing[filled], canvas.known[filled], canvas.weight[filled] = False, True, 1
        priority.carry(target, filled, origins)
        if copied:
            copied(target, filled, origins)
        rescore(target + around)
        row_best[row - reach : row + reach + 1] = rows[row - reach : row + reach + 1].max(axis=1)
