"""The tools that are compared: ours, and what one would use without it. Images are uint8 RGB."""

from collections.abc import Callable
from functools import partial
from typing import Any, get_args

import cv2
import numpy as np
from scipy import ndimage
from skimage.filters import apply_hysteresis_threshold, sato
from skimage.morphology import black_tophat, disk, remove_small_objects
from skimage.restoration import inpaint_biharmonic

import restoration
from restoration.settings.fill import FillSettings

Detector = Callable[[np.ndarray], np.ndarray]
Filler = Callable[[np.ndarray, np.ndarray], np.ndarray]


class NotInstalled(Exception):
    """Names the package that a peer needs."""


def _ridge_detector(ridges: Callable[[np.ndarray], np.ndarray], weak: float, image: np.ndarray) -> np.ndarray:
    """Hysteresis on a filter for dark lines, and at twice the level for bright ones; specks are dropped."""
    brightness = image.mean(axis=2) / 255
    dark = apply_hysteresis_threshold(ridges(brightness), weak, 1.5 * weak)
    bright = apply_hysteresis_threshold(ridges(1 - brightness), 2 * weak, 3 * weak)
    dark, bright = (remove_small_objects(lines, max_size=60, connectivity=2) for lines in (dark, bright))
    return ndimage.binary_dilation(dark | bright)


def _opencv(flag: int, image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return cv2.inpaint(image, mask.view(np.uint8), 3, flag)


def _fsr(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    if not hasattr(cv2, "xphoto"):
        raise NotInstalled("opencv-contrib-python-headless")
    result = np.zeros_like(image)
    cv2.xphoto.inpaint(image.copy(), ~mask * np.uint8(255), result, cv2.xphoto.INPAINT_FSR_FAST)
    return result


def _biharmonic(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    return (inpaint_biharmonic(image, mask, channel_axis=2) * 255).round().astype(np.uint8)


def _patchmatch(image: np.ndarray, mask: np.ndarray) -> np.ndarray:
    try:
        from patchmatch import inpaint
    except ImportError:
        raise NotInstalled("pypatchmatch") from None
    return inpaint(image, mask.view(np.uint8), patch_size=3)


def _ours(image: np.ndarray, mask: np.ndarray, **options: Any) -> np.ndarray:
    return restoration.inpaint(image, mask, **options)


DETECTORS: dict[str, Detector] = {
    "hybrid": lambda image: restoration.detect_cracks(image).mask,
    "tophat": partial(_ridge_detector, partial(black_tophat, footprint=disk(2)), 0.03),
    "sato": partial(_ridge_detector, partial(sato, sigmas=[1]), 0.018),
}
_METHODS = get_args(FillSettings.model_fields["method"].annotation)
FILLERS: dict[str, Filler] = {
    **{method: partial(_ours, method=method) for method in _METHODS},
    "segment-smooth": partial(_ours, texture=0),
    "telea": partial(_opencv, cv2.INPAINT_TELEA),
    "navier-stokes": partial(_opencv, cv2.INPAINT_NS),
    "fsr": _fsr,
    "biharmonic": _biharmonic,
    "patchmatch": _patchmatch,
}
# A detector and a filler together. "truth" is the true mask, which shows what detection costs.
PAIRS = ("hybrid+segment", "truth+segment", "tophat+telea", "tophat+navier-stokes", "sato+biharmonic")
LABELS = {
    "segment-smooth": "segment, texture 0",
    "tophat": "top-hat (peer)",
    "sato": "scikit-image Sato (peer)",
    "telea": "OpenCV Telea (peer)",
    "navier-stokes": "OpenCV Navier-Stokes (peer)",
    "fsr": "OpenCV FSR fast (peer)",
    "biharmonic": "scikit-image biharmonic (peer)",
    "patchmatch": "PyPatchMatch (peer)",
}
