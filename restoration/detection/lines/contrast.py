"""Local contrast enhancement, so that one threshold serves a dark robe and a pale face (thesis 6.3)."""

from dataclasses import dataclass

import cv2
import numpy as np

_LUMA = np.array([[0.299, 0.587, 0.114]], np.float32)
_TRIANGLE, _WIDE_TRIANGLE = (np.convolve(np.ones(n), np.ones(n)).astype(np.float32) / n**2 for n in (9, 13))
_FLOOR = 0.006  # keeps the quantisation steps of flat paint from being amplified


@dataclass(frozen=True)
class Enhanced:
    """float32 (rows, columns) planes. Every detector divides its response by `contrast`."""

    luminance: np.ndarray
    contrast: np.ndarray  # mean absolute detail within 12 px
    detail: np.ndarray  # luminance less its local mean, over the contrast


def luminance(view: np.ndarray) -> np.ndarray:
    return cv2.transform(view, _LUMA) if view.shape[2] == 3 else np.ascontiguousarray(view[..., 0])


def local_mean(plane: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    return cv2.sepFilter2D(plane, -1, _TRIANGLE, _TRIANGLE, dst=out)


def enhance(plane: np.ndarray) -> Enhanced:
    """`plane` is the luminance, from 0 to 1. Reach: 20 px."""
    detail = local_mean(plane)
    np.subtract(plane, detail, out=detail)
    contrast = cv2.sepFilter2D(np.abs(detail), -1, _WIDE_TRIANGLE, _WIDE_TRIANGLE, delta=_FLOOR)
    detail /= contrast
    return Enhanced(plane, contrast, detail)
