"""The compiled search for the source patches with the least weighted SSD.

The squared difference of the channels' sum, over their number, never exceeds the SSD. So one vectorised pass
over that sum rules out nearly every candidate, and the result is still exact.
"""

import numpy as np

from restoration.jit import kernel

_SPARSE = 48  # with fewer sources in a cell, the vectorised pass costs more than it saves


@kernel
def best_sources(
    paint: np.ndarray,
    summed: np.ndarray,
    whole: np.ndarray,
    width: int,
    side: int,
    corners: np.ndarray,
    counts: np.ndarray,
    cells: np.ndarray,
    factors: np.ndarray,
    offsets: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    keep: int,
) -> np.ndarray:
    """Positions of the `keep` best sources, best first. Of equals, the one met first wins.

    `paint` (positions, C), its sum over channels and `whole` (may a source be centred here?) are `width` px
    wide. Cells of `side` px start at the positions `corners` and hold `counts` sources. The `cells` are
    searched, their costs multiplied by `factors`. `target` (pixels, C) and `weights` (pixels,) lie at the
    patch's `offsets`.
    """
    channels, size = paint.shape[1], round(len(offsets) ** 0.5)
    span = side + size - 1
    shifts, values, gains = _taps(target, weights, size, span)
    samples, wanted, gain, length = paint.ravel(), target.ravel(), weights.repeat(channels), size * channels
    area, bounds = np.empty(span * span, np.float32), np.empty((side - 1) * span + side, np.float32)
    found, costs = np.zeros(keep, np.int64), np.full(keep, np.inf, np.float32)
    count = 0
    for turn in range(len(cells)):
        cell, factor = cells[turn], factors[turn]
        bounds[:] = 0
        if counts[cell] >= _SPARSE:
            _lay_out(summed[corners[cell] + offsets[0] :], width, span, area)
            _lower_bounds(area, shifts, values, gains, bounds)
        limit = costs[keep - 1] / factor
        for row in range(side):
            start = corners[cell] + row * width
            line, allowed = bounds[row * span :], whole[start:]
            hopeful = np.int32(0)
            for column in range(side):
                hopeful += np.int32(allowed[column] & (line[column] < limit))
            for column in range(side if hopeful else 0):
                if not (allowed[column] & (line[column] < limit)):
                    continue
                cost, corner = np.float32(0), (start + column + offsets[0]) * channels
                for y in range(size):
                    here, there = np.uint64(y * length), np.uint64(corner + y * width * channels)
                    for k in range(np.uint64(length)):
                        error = samples[there + k] - wanted[here + k]
                        cost += gain[here + k] * error * error
                    if cost >= limit:
                        break
                if cost < limit:
                    _insert(found, costs, start + column, cost * factor)
                    count, limit = min(count + 1, keep), costs[keep - 1] / factor
    return found[:count]


@kernel
def _taps(
    target: np.ndarray, weights: np.ndarray, size: int, span: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shifts, sums and weights of the pixels that count, padded to fours for `_lower_bounds`."""
    shifts = np.zeros(len(weights) + 3, np.uint64)
    values, gains = np.zeros(len(shifts), np.float32), np.zeros(len(shifts), np.float32)
    count = 0
    for pixel in range(len(weights)):
        if weights[pixel] > 0:
            shifts[count] = pixel // size * span + pixel % size
            gains[count] = weights[pixel] / target.shape[1]
            for channel in range(target.shape[1]):
                values[count] += target[pixel, channel]
            count += 1
    return shifts[: (count + 3) // 4 * 4], values, gains


@kernel
def _lay_out(plane: np.ndarray, width: int, span: int, area: np.ndarray) -> None:
    for row in range(span):
        source, line = plane[row * width :], area[row * span :]
        for column in range(span):
            line[column] = source[column]


@kernel
def _lower_bounds(
    area: np.ndarray, shifts: np.ndarray, values: np.ndarray, gains: np.ndarray, bounds: np.ndarray
) -> None:
    """Four pixels a pass, since storing the sums is what limits the speed."""
    for t in range(0, len(shifts), 4):
        s0, s1, s2, s3 = shifts[t], shifts[t + 1], shifts[t + 2], shifts[t + 3]
        v0, v1, v2, v3 = values[t], values[t + 1], values[t + 2], values[t + 3]
        g0, g1, g2, g3 = gains[t], gains[t + 1], gains[t + 2], gains[t + 3]
        for k in range(np.uint64(len(bounds))):
            d0, d1, d2, d3 = area[k + s0] - v0, area[k + s1] - v1, area[k + s2] - v2, area[k + s3] - v3
            bounds[k] += g0 * d0 * d0 + g1 * d1 * d1 + g2 * d2 * d2 + g3 * d3 * d3


@kernel
def _insert(found: np.ndarray, costs: np.ndarray, position: int, cost: float) -> None:
    place = len(costs) - 1
    while place > 0 and costs[place - 1] > cost:
        found[place], costs[place] = found[place - 1], costs[place - 1]
        place -= 1
    found[place], costs[place] = position, cost
