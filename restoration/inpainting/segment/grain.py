"""Adds grain to the smooth estimate: the high-pass detail of each matched patch, scaled to the paint around.

This takes the place of the thesis's literal copy, whose patches rarely have the hole's tone.
"""

import cv2
import numpy as np

_FINE, _COARSE = 0.7, 2.5  # px: the copied detail is what these blurs remove
_THIN, _WIDE = 2.0, 8.0  # px from the paint, between which the coarse detail comes in
_RIM = 0.5  # share of the detail in a hole's outermost pixels, which the estimate knows best
_AROUND = 21  # px over which roughness is compared
_MOST_GAIN = 2.0
_OUTLIER = 2.5  # times the grain of the quietest paint nearby
_STRONGEST = 0.015  # cap on the grain, for dense lettering, where no paint is quiet
_QUIET, _NEARBY = 7, 13  # px: side of that quietest patch, and of the area in which it is sought
_RIM_DEPTH = 1.2  # px: beside the paint, but not corner to corner
_SPARSE = 0.1  # share of known pixels, below which a local mean takes a wider window


def add_grain(
    planes: np.ndarray, targets: np.ndarray, sources: np.ndarray, depth: np.ndarray, texture: float
) -> None:
    """Add the detail at the flat indices `sources` to `targets` in `planes` (C, rows, columns), in place.

    `depth` is the distance to intact paint. The detail is scaled until the fill is `texture` times as rough
    as the intact paint around it.
    """
    grey, intact, deep = planes.mean(0), (depth == 0).astype(np.float32), depth.ravel()[targets]
    detail = _detail(planes, _FINE, sources)
    # Anything far stronger than the grain is an edge, a letter or an unmarked crack, and must not be copied.
    limit = np.minimum(_OUTLIER * _quiet_grain(grey, intact).ravel()[targets], _STRONGEST)
    damping = np.minimum(limit / (np.abs(detail.mean(0)) + 1e-12), 1)
    coarse = np.clip((deep - _THIN) / (_WIDE - _THIN), 0, 1)
    if coarse.any():
        band = _detail(planes, _COARSE, sources) - detail
        detail += band * (coarse * np.minimum(2 * limit / (np.abs(band.mean(0)) + 1e-12), 1))
    detail *= damping * np.where(deep < _RIM_DEPTH, np.float32(_RIM), np.float32(1))
    planes.reshape(len(planes), -1)[:, targets] += detail * _gain(
        grey, intact, targets, detail.mean(0), texture
    )


def _detail(planes: np.ndarray, blur: float, pixels: np.ndarray) -> np.ndarray:
    return np.stack([plane.take(pixels) - _blurred(plane, blur).take(pixels) for plane in planes])


def _blurred(plane: np.ndarray, blur: float) -> np.ndarray:
    return cv2.GaussianBlur(plane, (2 * round(2.4 * blur) + 1,) * 2, blur)


def _quiet_grain(grey: np.ndarray, intact: np.ndarray) -> np.ndarray:
    """Mean size of the fine detail in the quietest small patch nearby; inside a loss, in the paint around."""
    size = np.abs(grey - _blurred(grey, _FINE))
    return cv2.erode(_known_mean(size, intact, _QUIET), np.ones((_NEARBY, _NEARBY), np.uint8))


def _gain(
    grey: np.ndarray, intact: np.ndarray, targets: np.ndarray, detail: np.ndarray, texture: float
) -> np.ndarray:
    """The factor on the detail. It is independent of the estimate, so their roughness adds in squares."""
    filled, added = np.zeros_like(grey), np.zeros_like(grey)
    filled.ravel()[targets], added.ravel()[targets] = 1, detail
    rough = np.abs(cv2.Laplacian(grey, -1))
    goal = texture * _known_mean(rough, intact, _AROUND).ravel()[targets]
    share, present, offered = (
        cv2.blur(plane, (_AROUND, _AROUND)).ravel()[targets]
        for plane in (filled, rough * filled, np.abs(cv2.Laplacian(added, -1)) * filled)
    )
    lacking = np.sqrt(np.maximum((goal * share) ** 2 - present**2, 0))
    return np.minimum(lacking / (np.abs(offered) + 1e-12), _MOST_GAIN * texture)


def _known_mean(values: np.ndarray, known: np.ndarray, side: int) -> np.ndarray:
    """Mean of `values` where `known` is 1 in a square of `side` px, widened where it holds little."""
    share = cv2.blur(known, (side, side))
    mean = cv2.blur(values * known, (side, side)) / np.maximum(share, np.float32(1e-3))
    sparse = share < _SPARSE
    if sparse.any() and side < max(values.shape):
        np.copyto(mean, _known_mean(values, known, 4 * side + 1), where=sparse)
    return mean
