"""Centre lines: thinning by Guo and Hall's algorithm A1, and tracing the thinned lines from node to node.

The kernels take a flattened uint8 image whose border is empty, the indices of its set pixels, and the
offsets of a pixel's eight neighbours, clockwise from the one above.
"""

from typing import NamedTuple

import numpy as np

from restoration.jit import kernel


class Paths(NamedTuple):
    """Chains of pixels, each from a junction or a free end to the next one, or once round a loop."""

    pixels: np.ndarray  # flat indices, chain after chain
    first: np.ndarray  # where each chain starts in `pixels`
    last: np.ndarray
    neighbours: np.ndarray  # for each of `pixels`: 1 at a free end, 3 or more at a junction


def thin(image: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Thin a uint8 (rows, columns) `image` of 0 and 1 in place to 8-connected lines. Its border must be 0.

    `pixels` are the flat indices of its set pixels. Returns those that remain.
    """
    return _thin(image.reshape(-1), pixels.copy(), _offsets(image), _REMOVABLE)


def trace(image: np.ndarray, pixels: np.ndarray) -> Paths:
    """The chains of a thinned (rows, columns) `image`, whose set `pixels` are given as flat indices."""
    flat, offsets = image.reshape(-1), _offsets(image)
    neighbours, seen = np.zeros((2, flat.size), np.uint8)
    neighbours[pixels] = sum(flat[pixels + offset] for offset in offsets)
    counts = neighbours[pixels]
    nodes_first = np.concatenate([pixels[counts != 2], pixels[counts == 2]])
    chains = np.empty(int(counts.sum(dtype=np.int64)), np.int64)  # two places for each step are enough
    stops = np.zeros(chains.size // 2 + 1, np.int64)
    found = _trace(neighbours, seen, nodes_first, offsets, chains, stops)
    chains = chains[: stops[found]]
    return Paths(chains, stops[:found], stops[1 : found + 1] - 1, neighbours[chains])


def _offsets(image: np.ndarray) -> np.ndarray:
    row = image.shape[1]
    return np.array([-row, 1 - row, 1, row + 1, row, row - 1, -1, -row - 1], np.int64)


def _removable() -> np.ndarray:
    """(2, 256): the neighbourhoods whose centre goes in each subiteration of Guo and Hall's algorithm A1."""
    n, ne, e, se, s, sw, w, nw = ((np.arange(256) >> bit & 1).astype(bool) for bit in range(8))
    components = np.sum([~n & (ne | e), ~e & (se | s), ~s & (sw | w), ~w & (nw | n)], axis=0)
    pairs = np.minimum(
        np.sum([nw | n, ne | e, se | s, sw | w], axis=0), np.sum([n | ne, e | se, s | sw, w | nw], axis=0)
    )
    simple = (components == 1) & (pairs >= 2) & (pairs <= 3)
    return np.array([simple & ~((s | sw | ~nw) & w), simple & ~((n | ne | ~se) & e)])


_REMOVABLE = _removable()


@kernel
def _thin(image: np.ndarray, pixels: np.ndarray, offsets: np.ndarray, removable: np.ndarray) -> np.ndarray:
    """Visits only the pixels still set, where a library's thinning sweeps the whole image each time."""
    deleted = np.empty_like(pixels)
    count, idle, side = pixels.size, 0, 0
    while idle < 2:
        kept = removed = 0
        for index in range(count):
            pixel, code = pixels[index], 0
            for bit in range(8):
                code |= image[np.uint64(pixel + offsets[bit])] << bit
            goes = removable[side, code]
            deleted[removed], pixels[kept] = pixel, pixel  # both, since a branch here is unpredictable
            removed += goes
            kept += 1 - goes
        for index in range(removed):
            image[deleted[index]] = 0
        count, idle, side = kept, 0 if removed else idle + 1, 1 - side
    return pixels[:count]


@kernel
def _trace(
    neighbours: np.ndarray,
    seen: np.ndarray,
    starts: np.ndarray,
    offsets: np.ndarray,
    chains: np.ndarray,
    stops: np.ndarray,
) -> int:
    found = size = 0
    for start in starts:
        if seen[start]:
            continue
        seen[start] = 1
        for offset in offsets:
            previous, pixel = start, start + offset
            if neighbours[pixel] == 0 or seen[pixel]:
                continue
            chains[size] = start
            size += 1
            while neighbours[pixel] == 2 and pixel != start:
                seen[pixel], chains[size] = 1, pixel
                size += 1
                for step in offsets:
                    if neighbours[pixel + step] and pixel + step != previous:
                        previous, pixel = pixel, pixel + step
                        break
            chains[size] = pixel
            size += 1
            found += 1
            stops[found] = size
    return found
