"""The compiled patch search: the best source for one target patch (thesis eq. 6.5).

Departures from the published method:
- Dense craquelure leaves hardly any whole patches. So the best candidates are those that supply most of the
  pixels needed, even before the segment constraint, and the search repeats for the rest.
- Estimated and copied pixels are compared too, at 0.3, since they tell where an edge runs. The fitted fill
  compares grey, less most of its local mean, since tone is not copied.
- Centres lie on a lattice of about half a patch, which keeps the queue short.
- Patches whose confidence is within a factor of two go row by row, which stays in the processor's cache at
  the same accuracy.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from restoration.jit import inner_kernel, kernel
from restoration.lanes import (
    LANES,
    equal,
    largest,
    load,
    load_one,
    maximum,
    minimum,
    root,
    spread,
    store,
    summed,
)

MIXED = 255  # in a map of segments: the patch holds more than one
SURE, UNSURE = 10, 3  # weights in the comparison: of a known pixel, and of an estimated or copied one
DOUBLED = 255  # the handicap that doubles a cost
_TOGETHER = 4  # runs of candidates in one pass
_WORST = 1e29  # cost, so that even beside a float scan's wildest value, rank comes first
_COUNTING = np.arange(LANES, dtype=np.float32)
_NOT_QUEUED = 255  # in place of a target's turn
_NODE_BITS = 32  # an entry of the queue holds a target's turn, and in so many bits below it the target


class Canvas(NamedTuple):
    """What the search reads. All arrays are (rows, columns), padded so that no search comes
    within LANES places of their end.
    """

    guide: np.ndarray  # float32 (F, rows, columns): the values that are compared
    weight: np.ndarray  # uint8: how much a target pixel counts in the comparison
    pending: np.ndarray  # uint8: 1 where a pixel still needs a source
    intact: np.ndarray  # uint8: 1 where a pixel may be copied
    relay: np.ndarray  # uint8: 1 where a pixel may be copied once it is filled
    # uint8: raises the cost of the patch centred here. An estimate is smoother than paint, and would win the
    # comparison for that reason alone.
    handicap: np.ndarray


class Scratch(NamedTuple):
    """Room for one search. Candidates go in runs of LANES along a row."""

    places: np.ndarray  # each run's start, as the flat index of its first centre
    shifts: np.ndarray  # from the centre to each pending pixel
    ranks: np.ndarray  # float32 (runs, LANES)
    costs: np.ndarray  # likewise
    roots: np.ndarray  # float32, a row of the patch: the square roots of the weights
    values: np.ndarray  # likewise, the target times those


@kernel
def scratch_for(planes: int, half: int, core: int, radius: int) -> Scratch:
    """Enough for `best_source` with these arguments, or smaller ones, on a guide of so many `planes`."""
    runs, side = (2 * radius + 1) * (2 * radius // LANES + 1) + _TOGETHER, 2 * half + 1
    ranks, roots = np.zeros((runs, LANES), np.float32), np.zeros(planes * side**2 + LANES, np.float32)
    places, shifts = np.zeros(runs, np.intp), np.zeros((2 * core + 1) ** 2, np.intp)
    return Scratch(places, shifts, ranks, ranks.copy(), roots, roots.copy())


@inner_kernel
def best_source(
    canvas: Canvas, scratch: Scratch, y: int, x: int, half: int, core: int, radius: int,
    segments: np.ndarray, segment: int,
) -> tuple[int, int]:  # fmt: skip
    """The shift, up to `radius`, from the patch of side 2 `half` + 1 at (y, x) to its best source.

    A source need not be whole. Candidates are ranked first by how many of the pending pixels within `core`
    of the centre they cannot supply, then by whether `segments` at their centre is `segment` (unless that
    is MIXED), then by the weighted squared difference. (0, 0) means that none supplies any.
    """
    places, ranks, costs = scratch.places, scratch.ranks, scratch.costs
    columns, span, runs = segments.shape[1], 2 * radius + 1, np.intp(0)
    for i in range(span):
        for j in range(0, span, LANES):
            places[runs] = (y - radius + i) * columns + x - radius + j
            fits = spread(1) if segment == MIXED else equal(load(segments, places[runs]), segment)
            store(ranks, runs * LANES, fits - 1e6 * maximum(load(_COUNTING, 0) + (j + 1 - span), 0))
            runs += 1
    _add_supplied(canvas.pending, canvas.intact, y, x, core, places, runs, scratch.shifts, ranks)
    highest = spread(0)
    for run in range(runs):
        highest = maximum(highest, load(ranks, run * LANES))
    top, count = largest(highest), np.intp(0)
    for run in range(runs if top >= 2 else 0):  # only runs that hold a candidate of the top rank are compared
        rank = load(ranks, run * LANES)
        places[count] = places[run]
        store(ranks, count * LANES, (rank - top) * (2 * _WORST))
        count += largest(rank) == top
    _compare(canvas.guide, canvas.weight, y, x, half, places, count, scratch.roots, scratch.values, costs)
    best, chosen, place = np.float32(-np.inf), 0, y * columns + x
    for run in range(count):
        cost = load(costs, run * LANES) * (load(canvas.handicap, places[run]) + DOUBLED)
        merit = load(ranks, run * LANES) + maximum(0 - cost, -_WORST)
        if largest(merit) > best:
            store(costs, run * LANES, merit)
            best, chosen = largest(merit), run
    for lane in range(LANES - 1, -1, -1):
        if count and costs[chosen, lane] == best:
            place = places[chosen] + lane
    return place // columns - y, place % columns - x


@inner_kernel
def _add_supplied(
    pending: np.ndarray, intact: np.ndarray, y: int, x: int, core: int, places: np.ndarray, runs: np.intp,
    shifts: np.ndarray, ranks: np.ndarray,
) -> None:  # fmt: skip
    """Add 2 to a candidate's rank for each pending pixel that it supplies."""
    count = 0
    for i in range(-core, core + 1):
        for j in range(-core, core + 1):
            shifts[np.uint64(count)] = i * pending.shape[1] + j
            count += pending[np.uint64(y + i), np.uint64(x + j)]
    for run in range(0, runs, _TOGETHER):
        first, second, third, fourth = _four(places, run, runs)
        a = b = c = d = spread(0)
        for k in range(count):
            a, b = a + load(intact, first + shifts[k]), b + load(intact, second + shifts[k])
            c, d = c + load(intact, third + shifts[k]), d + load(intact, fourth + shifts[k])
        for k, total in enumerate((a, b, c, d)):
            store(ranks, (run + k) * LANES, load(ranks, (run + k) * LANES) + 2 * total)


@inner_kernel
def _compare(
    guide: np.ndarray, weight: np.ndarray, y: int, x: int, half: int, places: np.ndarray, count: np.intp,
    roots: np.ndarray, values: np.ndarray, costs: np.ndarray,
) -> None:  # fmt: skip
    """Write the weighted squared differences from the target to `costs`. Four runs at once hide latency."""
    side, columns = 2 * half + 1, weight.shape[1]
    corner = -half * columns - half
    for f in range(len(guide)):
        for i in range(side):
            for j in range(0, side, LANES):
                at, to = (y + i) * columns + x + j + corner, (f * side + i) * side + j
                store(roots, to, root(load(weight, at)))
                store(values, to, load(roots, to) * load(guide, f * weight.size + at))
    for run in range(0, count, _TOGETHER):
        first, second, third, fourth = _four(places, run, count)
        a = b = c = d = spread(0)
        for f in range(len(guide)):
            for i in range(side):
                start, at = f * weight.size + i * columns + corner, (f * side + i) * side
                for j in range(side):
                    factor, value = load_one(roots, at + j), load_one(values, at + j)
                    p = load(guide, first + start + j) * factor - value
                    q = load(guide, second + start + j) * factor - value
                    r = load(guide, third + start + j) * factor - value
                    s = load(guide, fourth + start + j) * factor - value
                    a, b, c, d = a + p * p, b + q * q, c + r * r, d + s * s
        for k, total in enumerate((a, b, c, d)):
            store(costs, (run + k) * LANES, total)


@inner_kernel
def _four(places: np.ndarray, run: int, count: np.intp) -> tuple[int, int, int, int]:
    """The places of four runs from `run` on. The last of all `count` stands in for those beyond it."""
    last = int(count) - 1
    return places[run], places[min(run + 1, last)], places[min(run + 2, last)], places[min(run + 3, last)]


@kernel
def match_front(
    canvas: Canvas, confidence: np.ndarray, origin: np.ndarray, whole: np.ndarray, halved: np.ndarray,
    half: int, core: int, radius: int, margin: int,
) -> None:  # fmt: skip
    """Give every pending pixel that can be reached an `origin`, which is 0 before.

    That is 1 plus the flat index, without the `margin`, of the pixel that it copies. Targets lie on a
    lattice, each with a square core that it must fill, and are taken in the order of their mean `confidence`
    (thesis eq. 6.1). `whole` and `halved` hold the segment of the patch, and of the patch of half the size,
    at each pixel.
    """
    step, around = 2 * core + 1, max(half, core + 1)
    first, pending = margin + core, canvas.pending
    rows = (origin.shape[0] - 2 * margin - 1) // step + 1
    columns = (origin.shape[1] - 2 * margin - 1) // step + 1
    scratch = scratch_for(len(canvas.guide), max(half, core), core, radius)
    priority: np.ndarray = np.zeros((rows, columns), np.float32)
    turns = np.full((rows, columns), _NOT_QUEUED, np.uint8)
    is_open, front = np.zeros((rows, columns), np.bool_), [0 for _ in range(0)]
    for node in range(rows * columns):
        row, column = divmod(node, columns)
        y, x = first + row * step, first + column * step
        if _sum(pending, y, x, core):
            is_open[row, column] = True
            priority[row, column] = _sum(confidence, y, x, around) / (2 * around + 1) ** 2
            turns[row, column] = _turn(priority[row, column])
            heapq.heappush(front, (int(turns[row, column]) << _NODE_BITS) + node)
    while front:
        row, column = divmod(heapq.heappop(front) % (1 << _NODE_BITS), columns)
        if turns[row, column] == _NOT_QUEUED:  # it has had an earlier turn
            continue
        y, x, turns[row, column] = first + row * step, first + column * step, _NOT_QUEUED
        while is_open[row, column] and _sum(pending, y, x, core):
            # Thesis 6.6.2: the whole patch if it lies in one segment, else the half one, else no constraint.
            small = whole[y, x] == MIXED and halved[y, x] != MIXED
            size, segments = (core, halved) if small else (half, whole)
            dy, dx = best_source(canvas, scratch, y, x, size, core, radius, segments, int(segments[y, x]))
            if dy == 0 and dx == 0:
                break
            _copy(canvas, confidence, origin, y, x, size, dy, dx, priority[row, column], margin)
        for i in range(max(row - 1, 0), min(row + 2, rows)):
            for j in range(max(column - 1, 0), min(column + 2, columns)):
                y, x = first + i * step, first + j * step
                is_open[i, j] = is_open[i, j] and _sum(pending, y, x, core) > 0
                if not is_open[i, j]:
                    continue
                raised = np.float32(_sum(confidence, y, x, around) / (2 * around + 1) ** 2)
                if raised > priority[i, j]:
                    priority[i, j] = raised
                    if _turn(raised) < turns[i, j]:
                        turns[i, j] = _turn(raised)
                        heapq.heappush(front, (int(turns[i, j]) << _NODE_BITS) + i * columns + j)


@inner_kernel
def _turn(priority: np.float32) -> int:
    """A target's rank in the queue. Priorities within a factor of two go row by row, to suit the cache."""
    return max(-math.frexp(priority + 1e-9)[1], 0)


@inner_kernel
def _sum(plane: np.ndarray, y: int, x: int, half: int) -> np.float32:
    """Of the square of side 2 `half` + 1 at (y, x)."""
    side, total = 2 * half + 1, spread(0)
    for j in range(0, side, LANES):
        part = spread(0)
        for i in range(y - half, y + half + 1):
            part = part + load(plane, i * plane.shape[1] + x - half + j)
        total = total + part * minimum(maximum(side - j - load(_COUNTING, 0), 0), 1)
    return summed(total)


@inner_kernel
def _copy(
    canvas: Canvas, confidence: np.ndarray, origin: np.ndarray, y: int, x: int, half: int, dy: int, dx: int,
    trust: float, margin: int,
) -> None:  # fmt: skip
    guide, weight, pending, intact, relay, _ = canvas
    for row in range(y - half, y + half + 1):
        for column in range(x - half, x + half + 1):
            i, j, from_i, from_j = (
                np.uint64(row),
                np.uint64(column),
                np.uint64(row + dy),
                np.uint64(column + dx),
            )
            if pending[i, j] & intact[from_i, from_j]:
                source = (row + dy - margin) * (origin.shape[1] - 2 * margin) + column + dx - margin
                origin[i, j] = origin[from_i, from_j] if relay[from_i, from_j] else source + 1
                pending[i, j], intact[i, j], weight[i, j] = 0, relay[i, j], UNSURE
                confidence[i, j] = max(trust, np.float32(1e-6))
                for f in range(len(guide)):
                    guide[f, i, j] = guide[f, from_i, from_j]
