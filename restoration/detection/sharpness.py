"""How many times a scan can be reduced before it loses detail."""

import numpy as np
from scipy.fft import fftfreq, rfft2, rfftfreq

_SIDE = 128
_ROUNDING = 1.5 / 12 / 255**2  # the noise power of 8-bit samples, with a margin


def oversampling(planes: list[np.ndarray]) -> int:
    """About n for a scan that was enlarged n times, or is that soft; 1 for a sharp one.

    A painting's power spectrum times the squared frequency is roughly level up to the optics' limit.
    The limit is extrapolated from where that has fallen to a tenth and to a hundredth.
    """
    blocks = [
        plane[top : top + _SIDE, left : left + _SIDE]
        for plane in planes
        for top in range(0, plane.shape[0] - _SIDE + 1, _SIDE)
        for left in range(0, plane.shape[1] - _SIDE + 1, _SIDE)
    ]
    if not blocks:
        return 1
    taper = np.outer(np.hanning(_SIDE), np.hanning(_SIDE))
    power = (
        np.mean([np.abs(rfft2((block - block.mean()) * taper)) ** 2 for block in blocks], 0)
        / (taper**2).sum()
    )
    ring = np.rint(_SIDE * np.hypot(fftfreq(_SIDE)[:, None], rfftfreq(_SIDE))).astype(int).ravel()
    rings = np.arange(4, _SIDE // 2)
    level = ((np.bincount(ring, power.ravel()) / np.bincount(ring))[rings] - _ROUNDING) * rings**2
    beyond = np.arange(len(rings)) > level.argmax()
    tenth, hundredth = (rings[beyond & (level < level.max() / fall)] for fall in (10, 100))
    if level.max() < 100 * _ROUNDING or not len(hundredth):
        return 1
    factor = 0.75 * _SIDE / (hundredth[0] ** 1.5 / tenth[0] ** 0.5)
    return round(factor) if factor > 1.7 else 1
