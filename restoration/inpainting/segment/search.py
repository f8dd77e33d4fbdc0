"""The compiled patch search: the best source for one target patch (thesis eq. 6.5)."""

import heapq
from typing import NamedTuple

import numpy as np

from restoration.jit import kernel

MIXED = 255  # in a map of segments: the patch holds more than one
UNSURE = 0.3  # weight in the comparison of an estimated or copied pixel, beside 1 for a known one


class Canvas(NamedTuple):
    """What the search reads. All arrays are (rows, columns), padded so that no search leaves them."""

    guide: np.ndarray  # float32 (F, rows, columns): the values that are compared
    weight: np.ndarray  # float32: how much a target pixel counts in the comparison
    pending: np.ndarray  # uint8: 1 where a pixel still needs a source
    intact: np.ndarray  # uint8: 1 where a pixel may be copied
    relay: np.ndarray  # uint8: 1 where a pixel may be copied once it is filled
    handicap: np.ndarray  # float32: factor on the cost of the patch centred here


@kernel
def best_source(
    canvas: Canvas, y: int, x: int, half: int, core: int, radius: int, segments: np.ndarray, segment: int
) -> tuple[int, int]:
    """The shift, up to `radius`, from the patch of side 2 `half` + 1 at (y, x) to its best source.

    A source need not be whole. Candidates are ranked first by how many of the pending pixels within `core`
    of the centre they cannot supply, then by whether `segments` at their centre is `segment` (unless that
    is MIXED), then by the weighted squared difference. (0, 0) means that none supplies any.
    """
    side, span = 2 * half + 1, 2 * radius + 1
    width = span + side - 1
    count = (span - 1) * width + span
    top, left = y - half - radius, x - half - radius
    # With the search area laid out flat, each patch pixel is one long vectorised pass over all candidates.
    area, flags = np.zeros(width * width + 2, np.float32), np.empty(width * width, np.uint8)
    costs, supplied = np.zeros(count, np.float32), np.zeros(count, np.uint16)
    values, weights = np.zeros(side + 2, np.float32), np.zeros(side + 2, np.float32)
    for plane in canvas.guide:
        _flatten(plane, top, left, width, area)
        for i in range(side):
            for j in range(side):
                values[j], weights[j] = (
                    plane[y - half + i, x - half + j],
                    canvas.weight[y - half + i, x - half + j],
                )
            for j in range(0, side, 3):
                _add_costs(costs, area[i * width + j :], values[j:], weights[j:])
    _flatten(canvas.intact, top, left, width, flags)
    for i in range(half - core, half + core + 1):
        for j in range(half - core, half + core + 1):
            if canvas.pending[y - half + i, x - half + j]:
                _add_flags(supplied, flags[i * width + j :])
    most = np.uint16(0)
    for i in range(span):
        for j in range(span):
            most = max(most, supplied[np.uint64(i * width + j)])
    best_fits, best_cost, best_y, best_x = False, np.float32(np.inf), 0, 0
    for i in range(span if most else 0):
        row_segments, row_handicap = (
            segments[y - radius + i, x - radius :],
            canvas.handicap[y - radius + i, x - radius :],
        )
        for j in range(span):
            k = np.uint64(i * width + j)
            fits, cost = (segment == MIXED) | (row_segments[j] == segment), costs[k] * row_handicap[j]
            # No short cuts: one branch that is hardly ever taken costs less than three that are a toss-up.
            if (supplied[k] == most) & ((fits > best_fits) | ((fits == best_fits) & (cost < best_cost))):
                best_fits, best_cost, best_y, best_x = fits, cost, i - radius, j - radius
    return best_y, best_x


@kernel
def _flatten(plane: np.ndarray, top: int, left: int, width: int, flat: np.ndarray) -> None:
    for i in range(width):
        source, target = plane[top + i, left:], flat[i * width :]
        for j in range(width):
            target[j] = source[j]


@kernel
def _add_costs(costs: np.ndarray, area: np.ndarray, values: np.ndarray, weights: np.ndarray) -> None:
    """Three target pixels in one pass, which saves two thirds of the traffic to `costs`."""
    a, b, c, u, v, w = values[0], values[1], values[2], weights[0], weights[1], weights[2]
    for k in range(len(costs)):
        p, q, r = area[k] - a, area[k + 1] - b, area[k + 2] - c
        costs[k] += u * p * p + v * q * q + w * r * r


@kernel
def _add_flags(counts: np.ndarray, flags: np.ndarray) -> None:
    for k in range(len(counts)):
        counts[k] += flags[k]


@kernel
def match_front(
    canvas: Canvas,
    confidence: np.ndarray,
    origin: np.ndarray,
    whole: np.ndarray,
    halved: np.ndarray,
    half: int,
    core: int,
    radius: int,
    margin: int,
) -> None:
    """Give every pending pixel that can be reached an `origin`, the flat index of the pixel that it copies.

    Targets lie on a lattice, each with a square core that it must fill, and are taken in the order of their
    mean `confidence` (thesis eq. 6.1). `whole` and `halved` hold the segment of the patch, and of the patch
    of half the size, at each pixel.
    """
    step, around = 2 * core + 1, max(half, core + 1)
    first = margin + core
    rows, columns = (
        (origin.shape[0] - 2 * margin - 1) // step + 1,
        (origin.shape[1] - 2 * margin - 1) // step + 1,
    )
    priority = np.zeros((rows, columns), np.float32)
    front = [(np.float32(0), 0) for _ in range(0)]
    for node in range(rows * columns):
        row, column = divmod(node, columns)
        y, x = first + row * step, first + column * step
        if _mean(canvas.pending, y, x, core) > 0:
            priority[row, column] = _mean(confidence, y, x, around)
            heapq.heappush(front, (-priority[row, column], node))
    while front:
        row, column = divmod(heapq.heappop(front)[1], columns)
        y, x = first + row * step, first + column * step
        while _mean(canvas.pending, y, x, core) > 0:
            # Thesis 6.6.2: the whole patch if it lies in one segment, else the half one, else no constraint.
            small = whole[y, x] == MIXED and halved[y, x] != MIXED
            size, segments = (core, halved) if small else (half, whole)
            dy, dx = best_source(canvas, y, x, size, core, radius, segments, int(segments[y, x]))
            if dy == 0 and dx == 0:
                break
            _copy(canvas, confidence, origin, y, x, size, dy, dx, priority[row, column])
        for i in range(max(row - 1, 0), min(row + 2, rows)):
            for j in range(max(column - 1, 0), min(column + 2, columns)):
                y, x = first + i * step, first + j * step
                if _mean(canvas.pending, y, x, core) > 0:
                    raised = _mean(confidence, y, x, around)
                    if raised > priority[i, j]:
                        priority[i, j] = raised
                        heapq.heappush(front, (-raised, i * columns + j))


@kernel
def _mean(plane: np.ndarray, y: int, x: int, half: int) -> np.float32:
    total = np.float32(0)
    for i in range(y - half, y + half + 1):
        for j in range(x - half, x + half + 1):
            total += plane[i, j]
    return total / np.float32((2 * half + 1) ** 2)


@kernel
def _copy(
    canvas: Canvas,
    confidence: np.ndarray,
    origin: np.ndarray,
    y: int,
    x: int,
    half: int,
    dy: int,
    dx: int,
    trust: float,
) -> None:
    for i in range(y - half, y + half + 1):
        for j in range(x - half, x + half + 1):
            if canvas.pending[i, j] and canvas.intact[i + dy, j + dx]:
                origin[i, j] = origin[i + dy, j + dx]
                canvas.pending[i, j] = 0
                canvas.intact[i, j] = canvas.relay[i, j]
                canvas.weight[i, j] = UNSURE
                confidence[i, j] = max(trust, np.float32(1e-6))
                for f in range(len(canvas.guide)):
                    canvas.guide[f, i, j] = canvas.guide[f, i + dy, j + dx]
