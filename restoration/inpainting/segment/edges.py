"""Sharpens the estimate where the paint has just two tones, as lettering has. The step is this project's own.

Where a pixel could be ink or page, a linear estimate gives grey; and it overshoots beside a stroke. So the
estimate is bounded by the paint nearby, and drawn towards the nearer of its two tones.
"""

import cv2
import numpy as np

from restoration.jit import kernel

_AROUND = 9  # px in which the two tones are looked for
_FAINT, _STRONG = 0.15, 0.35  # contrast between them, over which the effect comes in
_MARGIN = 0.04  # of the contrast: the extremes lie beyond the typical tones
_STRENGTH = 0.8
_OVERSHOOT = 0.3  # of the contrast: how far an estimate may lie beyond the paint around it
_ENOUGH = 0.35  # share of that paint that must be known
_SMOOTHED = 3  # px each way, over which the two tones are averaged
_UNKNOWN = 1e30  # stands in for a hole, so that no minimum or maximum picks it


def sharpen_edges(planes: np.ndarray, holes: np.ndarray, wanted: np.ndarray) -> None:
    """Draw the `wanted` pixels of `planes` (C, rows, columns) towards the nearer tone, in place."""
    square, unknown = np.ones((_AROUND, _AROUND), np.uint8), holes * np.float32(_UNKNOWN)
    least, most = np.empty_like(planes), np.empty_like(planes)
    for plane, low, high in zip(planes, least, most, strict=True):
        cv2.erode(plane + unknown, square, dst=low)
        cv2.dilate(plane - unknown, square, dst=high)
    blind = least[0] > most[0]  # nothing is known nearby
    if blind.any():
        least[:, blind] = most[:, blind] = planes[:, blind]
    surrounded = cv2.blur(~holes * np.uint8(255), (_AROUND, _AROUND)) > 255 * _ENOUGH
    _draw(planes, wanted, surrounded, least, most)


@kernel
def _draw(
    planes: np.ndarray, wanted: np.ndarray, surrounded: np.ndarray, least: np.ndarray, most: np.ndarray
) -> None:
    """Bound and sharpen the estimate, given the `least` and `most` of the paint around each pixel."""
    channels, rows, columns = planes.shape
    lows, highs = np.empty(channels, np.float32), np.empty(channels, np.float32)
    for y, x in np.ndindex(rows, columns):
        if not wanted[y, x]:
            continue
        spread = contrast = 0.0
        for c in range(channels):
            spread += (most[c, y, x] - least[c, y, x]) / channels
            if surrounded[y, x]:
                # On bare page the extremes coincide, so no stroke runs into it, however regular the script.
                slack = _OVERSHOOT * (most[c, y, x] - least[c, y, x])
                planes[c, y, x] = min(max(planes[c, y, x], least[c, y, x] - slack), most[c, y, x] + slack)
        if spread < _FAINT / 2:  # low contrast, as in most paint: skip the sums
            continue
        top, bottom = max(y - _SMOOTHED, 0), min(y + _SMOOTHED + 1, rows)
        left, right = max(x - _SMOOTHED, 0), min(x + _SMOOTHED + 1, columns)
        for c in range(channels):
            low = high = np.float32(0)
            for i in range(top, bottom):
                for j in range(left, right):
                    at = np.uint64(i), np.uint64(j)
                    low, high = low + least[c, at[0], at[1]], high + most[c, at[0], at[1]]
            area = (bottom - top) * (right - left)
            lows[c], highs[c] = low / area, high / area
            contrast += (highs[c] - lows[c]) / channels
        strength = _STRENGTH * min((contrast - _FAINT) / (_STRONG - _FAINT), 1)
        for c in range(channels if strength > 0 else 0):
            place = min(max((planes[c, y, x] - lows[c]) / max(highs[c] - lows[c], 1e-6), 0), 1)
            drawn = lows[c] + (highs[c] - lows[c]) * (
                _MARGIN + (1 - 2 * _MARGIN) * place**2 * (3 - 2 * place)
            )
            planes[c, y, x] += strength * (drawn - planes[c, y, x])
