"""Adds grain to the smooth estimate: the high-pass detail of each matched patch, scaled to the paint around.

This takes the place of the thesis's literal copy, whose patches rarely have the hole's tone.
"""

import cv2
import numpy as np

from restoration.inpainting.cells import aligned_zeros, block_sums, cut, grey_of
from restoration.jit import inner_kernel
from restoration.lanes import LANES, load, load_one, spread, summed

_FINE, _COARSE = 0.7, 2.5  # px: the copied detail is what these blurs remove
_THIN, _WIDE = 2.0, 8.0  # px from the paint, between which the coarse detail comes in
_RIM = 0.5  # share of the detail in a hole's outermost pixels, which the estimate knows best
_BLOCK = 4  # px a side of the squares that share their measures of the paint's grain
_AROUND = 5  # blocks over which roughness is compared
_MOST_GAIN = 2.0
_OUTLIER = 2.0  # times the grain of the quietest paint nearby
_STRONGEST = 0.015  # cap on the grain, for dense lettering, where no paint is quiet
_QUIET, _NEARBY = 2, 4  # blocks: side of that quietest patch, and the places each way where it is sought
_RIM_DEPTH = 1.2  # px: beside the paint, but not corner to corner
_SPARSE = 0.1  # share of known pixels, below which a local mean takes a wider window


def add_grain(
    planes: np.ndarray, targets: np.ndarray, sources: np.ndarray, depth: np.ndarray, texture: float
) -> None:
    """Add the detail at the flat indices `sources` to `targets` in `planes` (C, rows, columns), in place.

    `depth` is the distance to intact paint. The detail is scaled until the fill is `texture` times as rough
    as the intact paint around it.
    """
    grey, intact, deep = grey_of(planes), depth == 0, depth.take(targets)
    rows, columns = np.divmod(targets.astype(np.uint32), np.uint32(depth.shape[1]))
    blocks = (rows // _BLOCK * -(-depth.shape[1] // _BLOCK) + columns // _BLOCK).astype(np.intp)
    scratch = np.empty_like(grey)
    detail = _detail(planes, _FINE, sources)
    # Anything far stronger than the grain is an edge, a letter or an unmarked crack, and must not be copied.
    limit = np.minimum(_OUTLIER * _quiet_grain(grey, intact, scratch), _STRONGEST).take(blocks)
    damping = np.minimum(limit / (np.abs(detail.mean(0)) + 1e-12), 1)
    if len(inner := np.flatnonzero(deep > _THIN)):
        share = np.minimum((deep[inner] - _THIN) / (_WIDE - _THIN), 1)
        band = _detail(planes, _COARSE, sources[inner]) - detail.take(inner, axis=1)
        band *= share * np.minimum(2 * limit[inner] / (np.abs(band.mean(0)) + 1e-12), 1)
        for fine, coarse in zip(detail, band, strict=True):
            fine[inner] += coarse
    detail *= damping * (1 - np.float32(1 - _RIM) * (deep < _RIM_DEPTH))
    detail *= _gain(grey, intact, targets, detail.mean(0), texture, scratch).take(blocks)
    for plane, values in zip(planes, detail, strict=True):
        plane.ravel()[targets] += values


def _detail(planes: np.ndarray, blur: float, pixels: np.ndarray) -> np.ndarray:
    """(C, n): what a `blur` of up to 3 px takes off `planes` at the flat indices `pixels`."""
    taps, detail = np.zeros(LANES, np.float32), np.empty((len(planes), len(pixels)), np.float32)
    taps[: _side(blur)] = cv2.getGaussianKernel(_side(blur), blur, cv2.CV_32F).ravel()
    for plane, out in zip(planes, detail, strict=True):
        _high_pass(plane, pixels, taps, aligned_zeros(_side(blur), LANES), out)
    return detail


@inner_kernel
def _high_pass(
    plane: np.ndarray, pixels: np.ndarray, taps: np.ndarray, window: np.ndarray, out: np.ndarray
) -> None:
    (rows, columns), side = plane.shape, len(window)
    for n in range(len(pixels)):
        y = int(np.uint32(pixels[n]) // np.uint32(columns))
        top, left, total = y - side // 2, pixels[n] - y * columns - side // 2, spread(0)
        if 0 <= top <= rows - side and 0 <= left <= columns - LANES:
            for i in range(side):
                total = total + load_one(taps, i) * load(plane, (top + i) * columns + left)
        else:
            cut(plane, top, left, window)
            for i in range(side):
                total = total + load_one(taps, i) * load(window, i * LANES)
        out[n] = plane[y, left + side // 2] - summed(total * load(taps, 0))


def _side(blur: float) -> int:
    return 2 * round(2.4 * blur) + 1


def _quiet_grain(grey: np.ndarray, intact: np.ndarray, scratch: np.ndarray) -> np.ndarray:
    """By block: the mean size of the fine detail in the quietest patch nearby, or around a loss."""
    size = cv2.absdiff(grey, cv2.GaussianBlur(grey, (_side(_FINE),) * 2, _FINE, dst=scratch), dst=scratch)
    mean = _known_mean(block_sums(size, intact, _BLOCK), _QUIET)
    # Both sides are even. With this anchor, their offsets cancel.
    return cv2.erode(mean, np.ones((_NEARBY, _NEARBY), np.uint8), anchor=(_NEARBY // 2 - 1,) * 2)


def _gain(
    grey: np.ndarray, intact: np.ndarray, targets: np.ndarray, detail: np.ndarray, texture: float,
    scratch: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """By block: the factor on the detail. Its roughness and the estimate's are independent: squares add."""
    filled, added = np.zeros_like(intact), np.zeros_like(grey)
    filled.ravel()[targets], added.ravel()[targets] = True, detail
    rough = np.abs(cv2.Laplacian(grey, -1, dst=scratch), out=scratch)
    goal = texture * _known_mean(block_sums(rough, intact, _BLOCK), _AROUND)
    present, count = cv2.split(cv2.blur(block_sums(rough, filled, _BLOCK), (_AROUND, _AROUND)))
    rough = np.abs(cv2.Laplacian(added, -1, dst=scratch), out=scratch)
    offered = cv2.blur(block_sums(rough, filled, _BLOCK)[..., 0], (_AROUND, _AROUND))
    lacking = np.sqrt(np.maximum((goal * count) ** 2 - present**2, 0))
    return np.minimum(lacking / (np.abs(offered) + 1e-12), _MOST_GAIN * texture)


def _known_mean(sums: np.ndarray, side: int) -> np.ndarray:
    """The mean of `block_sums` in a square of `side` blocks, widened where it holds few pixels."""
    total, count = cv2.split(cv2.blur(sums, (side, side)))
    mean, sparse = total / np.maximum(count, np.float32(1e-2)), count < _SPARSE * _BLOCK**2
    if sparse.any() and side < max(sums.shape[:2]):
        np.copyto(mean, _known_mean(sums, 4 * side + 1), where=sparse)
    return mean
