"""The multiscale morphological top-hat (thesis 6.3)."""

import numpy as np

from restoration.detection.lines.contrast import Enhanced
from restoration.jit import inner_kernel
from restoration.lanes import LANES, aligned, load, maximum, spread, store

# The square elements are 3, 5 and 11 px a side: each is the one before, dilated by 3 x 3 points so far apart.
_GAPS = (1, 1, 3)
_WEIGHTS = (1.0, 0.75, 0.45)  # a wide valley must be deeper than a narrow one to count as much
_PAD = 2 * sum(_GAPS)
_BLOCK = 128  # px a side at a time, to stay in the cache
_HEIGHT, _STRIDE = _BLOCK + 2 * _PAD, _BLOCK + 2 * LANES


def respond(enhanced: Enhanced) -> np.ndarray:
    """(2, rows, columns): the depth of narrow valleys, and the height of narrow ridges."""
    rows, columns = enhanced.luminance.shape
    margins = (_PAD, _PAD + -rows % _BLOCK), (_PAD, _STRIDE - _BLOCK - _PAD + -columns % _BLOCK)
    padded = np.pad(enhanced.luminance, margins, mode="symmetric").astype(np.float32, order="C", copy=False)
    response, scratch = np.empty((2, rows, columns), np.float32), aligned((3, _HEIGHT + 1, _STRIDE))
    scratch[:] = 0
    _deepest(padded, enhanced.contrast.astype(np.float32, copy=False), scratch, response)
    return response


@inner_kernel
def _deepest(padded: np.ndarray, contrast: np.ndarray, scratch: np.ndarray, response: np.ndarray) -> None:
    rows, columns = contrast.shape
    for top in range(0, rows, _BLOCK):
        for left in range(0, columns, _BLOCK):
            for polarity in range(2):
                _depths(padded, top * padded.shape[1] + left, 1 - 2 * polarity, scratch)
                for y in range(top, min(top + _BLOCK, rows)):
                    depths, units = scratch[2, y - top], contrast[y, left : left + _BLOCK]
                    line = response[polarity, y, left : left + _BLOCK]
                    for x in range(len(line)):
                        line[x] = depths[x] / units[x]


@inner_kernel
def _depths(padded: np.ndarray, corner: int, sign: int, scratch: np.ndarray) -> None:
    """Put into `scratch[2]` how far the closings lie above a block, which is first multiplied by `sign`."""
    dilated, negated_closing, deepest = scratch[0], scratch[1], scratch[2]
    for y in range(_HEIGHT):
        for x in range(0, _STRIDE, LANES):
            store(dilated, y * _STRIDE + x, sign * load(padded, corner + y * padded.shape[1] + x))
    inset = _PAD
    for scale in range(len(_GAPS)):
        _dilate(dilated, 1, _GAPS[scale], dilated)
        _dilate(dilated, -1, _GAPS[0], negated_closing)
        for step in range(1, scale + 1):
            _dilate(negated_closing, 1, _GAPS[step], negated_closing)
        inset -= 2 * _GAPS[scale]
        for y in range(_BLOCK):
            for x in range(0, _BLOCK, LANES):
                own = sign * load(padded, corner + (y + _PAD) * padded.shape[1] + x + _PAD)
                depth = (own + load(negated_closing, (y + inset) * _STRIDE + x + inset)) * -_WEIGHTS[scale]
                before = load(deepest, y * _STRIDE + x) if scale else spread(0)
                store(deepest, y * _STRIDE + x, maximum(depth, before))


@inner_kernel
def _dilate(source: np.ndarray, sign: int, gap: int, target: np.ndarray) -> None:
    """The largest of `sign` times 3 x 3 points, stored at their top left, so `target` may be `source`."""
    for place in range(0, _HEIGHT * _STRIDE, LANES):
        left, middle, right = load(source, place), load(source, place + gap), load(source, place + 2 * gap)
        store(target, place, maximum(maximum(sign * left, sign * middle), sign * right))
    step = gap * _STRIDE
    for place in range(0, _HEIGHT * _STRIDE - 2 * step, LANES):
        upper, middle, lower = load(target, place), load(target, place + step), load(target, place + 2 * step)
        store(target, place, maximum(maximum(upper, middle), lower))
