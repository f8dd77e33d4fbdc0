"""The detail of the matched patches, scaled to what the smooth estimate lacks."""

import cv2
import numpy as np

_FINE, _COARSE = 0.7, 2.0  # px: blur that the copied detail is the remainder of
_THIN, _WIDE = 3.0, 8.0  # px from the paint, between which the coarse detail comes in
_AROUND = 21  # px over which grain is measured
_MOST_GAIN = 1.5
_OUTLIER = 2.5  # times the grain around; anything stronger is a line or a crack, not grain
_RIM = 0.7
_CW = 0.7
_MODE = 0


def add_grain(
    planes: np.ndarray,
    targets: np.ndarray,
    sources: np.ndarray,
    intact: np.ndarray,
    depth: np.ndarray,
    texture: float,
) -> None:
    grey = planes.mean(0)
    deep = depth.ravel()[targets]
    fine = np.stack([(p - cv2.GaussianBlur(p, (0, 0), _FINE)).ravel()[sources] for p in planes])
    band = _CW * np.clip((deep - _THIN) / (_WIDE - _THIN), 0, 1)
    detail = fine
    if band.any():
        coarse = np.stack([(p - cv2.GaussianBlur(p, (0, 0), _COARSE)).ravel()[sources] for p in planes])
        detail = fine + band * (coarse - fine)
    size = np.abs(grey - cv2.GaussianBlur(grey, (0, 0), _FINE))
    known = intact.astype(np.float32)
    typical = _mean(np.sqrt(size), known).ravel()[targets] ** 2
    detail *= np.minimum(1, _OUTLIER * typical / (np.abs(fine.mean(0)) + 1e-12))
    detail *= np.where(deep < 1.2, _RIM, 1)
    filled = np.zeros_like(grey)
    filled.ravel()[targets] = 1
    added = np.zeros_like(grey)
    added.ravel()[targets] = detail.mean(0)
    rough = np.abs(cv2.Laplacian(grey, -1))
    if _MODE:
        f = np.sqrt
        pw = 2
    else:
        f = lambda x: x
        pw = 1
    goal = texture * _mean(f(rough), known).ravel()[targets] ** pw
    have = _mean(f(rough), filled).ravel()[targets] ** pw
    extra = _mean(f(np.abs(cv2.Laplacian(added, -1))), filled).ravel()[targets] ** pw
    gain = np.minimum(np.sqrt(np.maximum(goal**2 - have**2, 0)) / (extra + 1e-12), _MOST_GAIN)
    for plane, values in zip(planes, detail * gain):
        plane.ravel()[targets] += values


def _mean(values, weights):
    return cv2.blur(values * weights, (_AROUND,) * 2) / np.maximum(cv2.blur(weights, (_AROUND,) * 2), 1e-4)
