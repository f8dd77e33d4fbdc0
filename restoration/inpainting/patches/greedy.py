"""Greedy exemplar-based inpainting (thesis algorithm 2): the loop that all such methods share."""

from collections.abc import Callable

import numpy as np

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.priorities import Confidence
from restoration.jit import kernel

_BATCH = 1 << 22  # patch pixels scored at once


def fill_greedily(
    canvas: Canvas,
    priority: Confidence,
    match: Callable[[int], int],
    copied: Callable[[int, np.ndarray, np.ndarray], None] | None = None,
) -> None:
    """Repeatedly complete the patch of highest priority from its `match`, until the fill front is empty.

    `copied` is called after each step with the target, the pixels filled, and the pixels that they came from.
    """
    scores = np.full(len(canvas.known), -np.inf, np.float32)
    for batch in np.array_split(np.arange(len(scores)), len(scores) * canvas.size**2 // _BATCH + 1):
        front, values = priority.scores(batch)
        scores[front] = values
    rows, around = canvas.plane(scores), canvas.square(2 * canvas.half + 1)
    leaders = rows.argmax(axis=1) + canvas.width * np.arange(len(rows))
    best, planes = scores[leaders], (canvas.paint, canvas.missing, canvas.known, canvas.weight)
    while best[row := best.argmax()] > -np.inf:
        target = int(leaders[row])
        filled, origins = _complete(*planes, canvas.offsets, target, match(target))
        priority.carry(target, filled, origins)
        if copied:
            copied(target, filled, origins)
        stale = target + around
        front, values = priority.scores(stale)
        _rescore(scores, leaders, best, stale, front, values.astype(np.float32, copy=False))


@kernel
def _complete(
    paint: np.ndarray,
    missing: np.ndarray,
    known: np.ndarray,
    weight: np.ndarray,
    offsets: np.ndarray,
    target: int,
    source: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Copy the target's missing pixels from the source. Returns their positions in both."""
    filled, origins, count = np.empty_like(offsets), np.empty_like(offsets), 0
    for offset in offsets:
        pixel = target + offset
        if missing[pixel]:
            missing[pixel], known[pixel], weight[pixel] = False, True, 1
            filled[count], origins[count], count = pixel, source + offset, count + 1
            for channel in range(paint.shape[1]):
                paint[pixel, channel] = paint[source + offset, channel]
    return filled[:count], origins[:count]


@kernel
def _rescore(
    scores: np.ndarray,
    leaders: np.ndarray,
    best: np.ndarray,
    stale: np.ndarray,
    front: np.ndarray,
    values: np.ndarray,
) -> None:
    """Update the scores in the `stale` square, where only `front` pixels keep one, and each row's `best`."""
    width = len(scores) // len(leaders)
    for position in stale:
        scores[position] = -np.inf
    for index in range(len(front)):
        scores[front[index]] = values[index]
    for row in range(stale[0] // width, stale[-1] // width + 1):
        line, leader, most = scores[row * width : (row + 1) * width], 0, np.float32(-np.inf)
        for column in range(width):
            if line[column] > most:
                leader, most = column, line[column]
        leaders[row], best[row] = row * width + leader, most
