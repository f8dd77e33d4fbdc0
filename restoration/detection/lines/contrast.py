"""Local contrast enhancement, so that one threshold serves a dark robe and a pale face (thesis 6.3)."""

from dataclasses import dataclass

import cv2
import numpy as np

_LUMA = np.array([[0.299, 0.587, 0.114]], np.float32)
_TRIANGLE = np.convolve(np.ones(9), np.ones(9)).astype(np.float32) / 81
_FLOOR = 0.006  # keeps the quantisation steps of flat paint from being amplified


@dataclass(frozen=True)
class Enhanced:
    """float32 (rows, columns) planes. Every detector divides its response by `contrast`."""

    luminance: np.ndarray
    contrast: np.ndarray  # mean absolute detail within 12 px
    detail: np.ndarray  # luminance less its local mean, over the contrast


def luminance(view: np.ndarray) -> np.ndarray:
    return cv2.transform(view, _LUMA) if view.shape[2] == 3 else np.ascontiguousarray(view[..., 0])


def local_mean(plane: np.ndarray) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, _TRIANGLE, _TRIANGLE)


def enhance(plane: np.ndarray) -> Enhanced:
    """`plane` is the luminance, from 0 to 1. Reach: 20 px."""
    detail = plane - local_mean(plane)
    contrast = cv2.blur(cv2.blur(np.abs(detail), (13, 13)), (13, 13)) + np.float32(_FLOOR)
    return Enhanced(plane, contrast, detail / contrast)
