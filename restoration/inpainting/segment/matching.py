"""Segment-constrained matching with adaptive patch size (thesis 6.6.2): a source for each missing pixel."""

import cv2
import numpy as np

from restoration.inpainting.segment.search import MIXED, Canvas, match_front

_ESTIMATE_WEIGHT = 0.3  # of an estimated pixel beside a known one, in the comparison


def search_radius(patch_size: int) -> int:
    return patch_size + 6


def find_sources(
    guide: np.ndarray,
    mask: np.ndarray,
    intact: np.ndarray,
    labels: np.ndarray,
    patch_size: int,
    adaptive: bool,
) -> np.ndarray:
    """For each pixel of `mask`, the flat index of the `intact` pixel that it copies, or -1 for none in reach.

    `guide` (F, rows, columns) is what patches are compared on; `labels` are the segments.
    """
    half, radius = patch_size // 2, search_radius(patch_size)
    margin = radius + 2 * half + 2

    def padded(plane: np.ndarray, dtype: type) -> np.ndarray:
        return np.pad(plane.astype(dtype, copy=False), margin)

    known = padded(intact, np.float32)
    canvas = Canvas(
        guide=np.pad(guide, ((0, 0), (margin, margin), (margin, margin)), "edge"),
        weight=np.maximum(known, padded(mask, np.float32) * np.float32(_ESTIMATE_WEIGHT)),
        pending=padded(mask, np.uint8),
        intact=padded(intact, np.uint8),
        handicap=2 - cv2.blur(known, (patch_size, patch_size)),
    )
    origin = padded(np.where(intact, np.arange(1, mask.size + 1).reshape(mask.shape), 0), np.int64) - 1
    whole = padded(_patch_segments(labels, half), np.uint8)
    halved = padded(_patch_segments(labels, max(half // 2, 1)), np.uint8) if adaptive else whole
    match_front(canvas, known, origin, whole, halved, half, radius, margin)
    return origin[margin:-margin, margin:-margin][mask]


def _patch_segments(labels: np.ndarray, half: int) -> np.ndarray:
    """The one segment that the patch at each pixel lies in, or MIXED."""
    square = np.ones((2 * half + 1,) * 2, np.uint8)
    return np.where(cv2.erode(labels, square) == cv2.dilate(labels, square), labels, np.uint8(MIXED))
