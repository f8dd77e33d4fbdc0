"""Segment-constrained matching with adaptive patch size (thesis 6.6.2): a source for each missing pixel."""

import cv2
import numpy as np

from restoration.inpainting.segment.search import MIXED, UNSURE, Canvas, match_front


def find_sources(
    guide: np.ndarray,
    mask: np.ndarray,
    depth: np.ndarray,
    labels: np.ndarray,
    patch_size: int,
    radius: int,
    *,
    adaptive: bool = True,
) -> tuple[np.ndarray, np.ndarray]:
    """Flat indices of the pixels of `mask` that found a source, and of the intact pixel that each copies.

    `guide` (F, rows, columns) is what patches are compared on, with an estimate under the mask. `depth` is
    the distance to intact paint, so 0 on it, and `labels` (uint8) are the segments. A source lies within
    `radius` px of its target.
    """
    half = patch_size // 2
    core = (half + 1) // 2
    margin = radius + half + core + 1

    def padded(plane: np.ndarray, dtype: type) -> np.ndarray:
        return np.pad(plane.astype(dtype, copy=False), margin)

    confidence = padded(depth == 0, np.float32)
    canvas = Canvas(
        guide=np.pad(guide, ((0, 0), (margin, margin), (margin, margin)), "edge"),
        weight=np.maximum(confidence, padded(mask, np.float32) * np.float32(UNSURE)),
        pending=padded(mask, np.uint8),
        intact=confidence.astype(np.uint8),
        # The middle of a large loss is out of reach of intact paint, and must copy from copies.
        relay=padded(depth > half + 1, np.uint8),
        # An estimate is smoother than paint, and would win the comparison for that reason alone.
        handicap=2 - cv2.blur(confidence, (patch_size, patch_size)),
    )
    origin = padded(np.arange(mask.size, dtype=np.intp).reshape(mask.shape), np.intp)
    whole = padded(_patch_segments(labels, half), np.uint8)
    halved = padded(_patch_segments(labels, core), np.uint8) if adaptive else whole
    match_front(canvas, confidence, origin, whole, halved, half, core, radius, margin)
    inside = np.s_[margin:-margin, margin:-margin]
    found = mask & (canvas.pending[inside] == 0)
    return np.flatnonzero(found), origin[inside][found]


def _patch_segments(labels: np.ndarray, half: int) -> np.ndarray:
    """The one segment that the patch at each pixel lies in, or MIXED."""
    square = np.ones((2 * half + 1,) * 2, np.uint8)
    return np.where(cv2.erode(labels, square) == cv2.dilate(labels, square), labels, np.uint8(MIXED))
