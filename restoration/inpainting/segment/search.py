"""The compiled patch search: the best source for one target patch (thesis eq. 6.5)."""

import heapq
from typing import NamedTuple

import numpy as np

from restoration.jit import kernel
from restoration.lanes import LANES, equal, largest, load, maximum, spread, store

MIXED = 255  # in a map of segments: the patch holds more than one
UNSURE = 0.3  # weight in the comparison of an estimated or copied pixel, beside 1 for a known one
_TOGETHER = 4  # runs of candidates in one pass
_WORST = 1e29  # cost, so that even beside a float scan's wildest value, rank comes first
_COUNTING = np.arange(LANES, dtype=np.float32)


class Canvas(NamedTuple):
    """What the search reads. All arrays are (rows, columns), padded so that no search comes
    within LANES places of their end.
    """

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
    columns, span = segments.shape[1], 2 * radius + 1
    across = -(-span // LANES)
    # Candidates go in runs of LANES along a row. Each run starts at a place, as its centre's flat index.
    places, ranks = np.empty(span * across + _TOGETHER, np.intp), np.empty((span * across, LANES), np.float32)
    for run in range(len(ranks)):
        places[run] = (y - radius + run // across) * columns + x - radius + run % across * LANES
    top = _rank(canvas.pending, canvas.intact, segments, segment, y, x, core, span, places, ranks)
    if top < 2:
        return 0, 0
    count = 0
    for run in range(len(ranks)):  # only runs that hold a candidate of the top rank are compared
        rank = load(ranks, run * LANES)
        places[count] = places[run]
        store(ranks, count * LANES, (rank - top) * (2 * _WORST))
        count += largest(rank) == top
    places[count:] = places[0]
    costs = _compare(canvas.guide, canvas.weight, y, x, half, places, count)
    best, place = np.float32(-np.inf), y * columns + x
    for run in range(count):
        cost = load(costs, run * LANES) * load(canvas.handicap, places[run])
        merit = load(ranks, run * LANES) + maximum(0 - cost, -_WORST)
        if largest(merit) > best:
            store(costs, run * LANES, merit)
            best, place = largest(merit), places[run] + costs[run].argmax()
    return place // columns - y, place % columns - x


@kernel
def _rank(
    pending: np.ndarray, intact: np.ndarray, segments: np.ndarray, segment: int,
    y: int, x: int, core: int, span: int, places: np.ndarray, ranks: np.ndarray,
) -> np.float32:  # fmt: skip
    """2 for each pixel that a candidate supplies and 1 for its segment; returns the highest rank."""
    across = len(ranks) // span
    for run in range(len(ranks)):
        beyond = maximum(load(_COUNTING, 0) + (run % across * LANES + 1 - span), 0)
        fits = spread(1) if segment == MIXED else equal(load(segments, places[run]), segment)
        store(ranks, run * LANES, fits - 1e6 * beyond)
    for i in range(-core, core + 1):
        for j in range(-core, core + 1):
            if pending[y + i, x + j]:
                for run in range(len(ranks)):
                    supplied = load(intact, places[run] + i * pending.shape[1] + j)
                    store(ranks, run * LANES, load(ranks, run * LANES) + 2 * supplied)
    top = spread(0)
    for run in range(len(ranks)):
        top = maximum(top, load(ranks, run * LANES))
    return largest(top)


@kernel
def _compare(
    guide: np.ndarray, weight: np.ndarray, y: int, x: int, half: int, places: np.ndarray, count: int
) -> np.ndarray:
    """(runs, LANES): the weighted squared differences from the target. Several runs at once hide latency."""
    side = 2 * half + 1
    shifts = np.empty(len(guide) * side * side, np.intp)
    roots, values = np.empty(len(shifts), np.float32), np.empty(len(shifts), np.float32)
    k = 0
    for f in range(len(guide)):
        for i in range(-half, half + 1):
            for j in range(-half, half + 1):
                row, column = np.uint64(y + i), np.uint64(x + j)
                shifts[k], roots[k] = f * weight.size + i * weight.shape[1] + j, np.sqrt(weight[row, column])
                values[k] = roots[k] * guide[f, row, column]
                k += 1
    costs = np.empty((count + _TOGETHER, LANES), np.float32)
    for run in range(0, count, _TOGETHER):
        a = b = c = d = spread(0)
        for k in range(len(shifts)):
            p = load(guide, places[run] + shifts[k]) * roots[k] - values[k]
            q = load(guide, places[run + 1] + shifts[k]) * roots[k] - values[k]
            r = load(guide, places[run + 2] + shifts[k]) * roots[k] - values[k]
            s = load(guide, places[run + 3] + shifts[k]) * roots[k] - values[k]
            a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
        for k, total in enumerate((a, b, c, d)):
            store(costs, (run + k) * LANES, total)
    return costs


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
    first, pending = margin + core, canvas.pending
    rows, columns = (
        (origin.shape[0] - 2 * margin - 1) // step + 1,
        (origin.shape[1] - 2 * margin - 1) // step + 1,
    )
    priority = np.zeros((rows, columns), np.float32)
    front = [(0, 0) for _ in range(0)]
    for node in range(rows * columns):
        row, column = divmod(node, columns)
        y, x = first + row * step, first + column * step
        if _any(pending, y, x, core):
            priority[row, column] = _mean(confidence, y, x, around)
            heapq.heappush(front, (_turn(priority[row, column]), node))
    while front:
        row, column = divmod(heapq.heappop(front)[1], columns)
        y, x = first + row * step, first + column * step
        while _any(pending, y, x, core):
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
                if _any(pending, y, x, core):
                    raised = _mean(confidence, y, x, around)
                    if raised > priority[i, j]:
                        priority[i, j] = raised
                        heapq.heappush(front, (_turn(raised), i * columns + j))


@kernel
def _turn(priority: np.float32) -> int:
    """A target's rank in the queue. Priorities within a factor of two go row by row, to suit the cache."""
    return int(-np.log2(priority + 1e-9))


@kernel
def _any(plane: np.ndarray, y: int, x: int, half: int) -> bool:
    for i in range(y - half, y + half + 1):
        for j in range(x - half, x + half + 1):
            if plane[np.uint64(i), np.uint64(j)]:
                return True
    return False


@kernel
def _mean(plane: np.ndarray, y: int, x: int, half: int) -> np.float32:
    total = np.float32(0)
    for i in range(y - half, y + half + 1):
        for j in range(x - half, x + half + 1):
            total += plane[np.uint64(i), np.uint64(j)]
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
