"""Segment-constrained matching with adaptive patch size (thesis 6.6.2): a source for each missing pixel."""

import cv2
import numpy as np

from restoration.inpainting.segment.search import DOUBLED, MIXED, SURE, UNSURE, Canvas, match_front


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

    def padded(plane: np.ndarray) -> np.ndarray:
        return cv2.copyMakeBorder(plane.view(np.uint8), *(margin,) * 4, cv2.BORDER_CONSTANT)

    intact, pending = padded(depth == 0), padded(mask)
    canvas = Canvas(
        guide=np.pad(guide, ((0, 0), (margin, margin), (margin, margin)), "edge"),
        weight=np.maximum(intact * np.uint8(SURE), pending * np.uint8(UNSURE)),
        pending=pending,
        intact=intact,
        # The middle of a large loss is out of reach of intact paint, and must copy from copies.
        relay=padded(depth > half + 1),
        handicap=cv2.blur((1 - intact) * np.uint8(DOUBLED), (patch_size, patch_size)),
    )
    whole = padded(_patch_segments(labels, half))
    halved = padded(_patch_segments(labels, core)) if adaptive else whole
    origin = np.zeros(intact.shape, np.int32)
    match_front(canvas, intact.astype(np.float32), origin, whole, halved, half, core, radius, margin)
    targets, sources = np.flatnonzero(mask), origin.take(np.flatnonzero(padded(mask))) - 1
    return targets[sources >= 0], sources[sources >= 0].astype(np.intp)


def _patch_segments(labels: np.ndarray, half: int) -> np.ndarray:
    """The one segment that the patch at each pixel lies in, or MIXED."""
    square = np.ones((2 * half + 1,) * 2, np.uint8)
    return np.maximum(labels, (cv2.erode(labels, square) != cv2.dilate(labels, square)) * np.uint8(MIXED))
