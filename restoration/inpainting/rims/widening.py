"""Adds to a crack map the rims whose tint shows."""

import numpy as np

from restoration.inpainting.rims.blocks import BLOCK, WIDEST, by_pixel, counts, ring_sums, steps_to
from restoration.inpainting.rims.recognition import read_mask, rims_of
from restoration.inpainting.rims.tint import measure_tint

_VISIBLE = 1.8 / 255  # root mean square of the tint in a ring
_HAIRLINE_RIM = 2  # px; a wider crack's rim may be as wide as the crack
_ENCLOSED = 0.25  # of the cracks' pixels
_ATTEMPTS = 3
_WIDE_RIM = 3  # px, from which the inner rings may be the crack's own flank, and are then replaced with it


def widen(
    seen: np.ndarray,
    grey: np.ndarray,
    cracks: np.ndarray,
    usable: np.ndarray,
    spared: np.ndarray,
    width: float,
) -> tuple[np.ndarray, np.ndarray]:
    """The bool map `cracks`, which are typically `width` px wide, with their rims; and `recognise` of that.

    `seen` is the picture's lightness as the eye has it, and `grey` is that in which rims are recognised.
    No rim enters what is `spared`.
    """
    distance = steps_to(cracks)
    widths = _tinted_rings(seen, cracks, usable & ~cracks, distance, width)
    for ring in range(int(widths.max()), 1, -1):
        if (widths == ring).any():
            widths[(widths == ring) & _encloses(cracks, distance, usable, ring)] -= 1
    free = usable & ~spared
    for attempt in range(_ATTEMPTS):
        mask = cracks | (free & (distance <= by_pixel(widths, grey.shape)))
        reading = read_mask(grey, mask, usable)
        # A rim that is not recognised would be replaced. It is tried narrower, and then given up.
        safe = reading.widths + reading.flanks * (widths >= _WIDE_RIM)
        missed = safe < widths
        if not missed.any():
            break
        widths[missed] = 0 if attempt else safe[missed]
    return mask, rims_of(reading, grey, mask, usable)


def _tinted_rings(
    seen: np.ndarray, cracks: np.ndarray, known: np.ndarray, distance: np.ndarray, width: float
) -> np.ndarray:
    """For each block, the outermost ring of paint whose tint shows."""
    rings = int(np.clip(round(width), _HAIRLINE_RIM, WIDEST))
    tint = measure_tint(seen[None], cracks, known, width, readable=True, block=BLOCK)[0]
    pixels, _, squares = ring_sums(tint, distance * known, rings)
    return np.logical_or.accumulate((squares > _VISIBLE**2 * pixels)[::-1]).sum(0, dtype=np.uint8)


def _encloses(cracks: np.ndarray, distance: np.ndarray, usable: np.ndarray, ring: int) -> np.ndarray:
    """The blocks in which rims so wide would meet too often. The paint between them passes for a crack."""
    inside = usable & (steps_to(usable & (distance > ring)) > ring)
    return counts(inside & ~cracks) > _ENCLOSED * counts(cracks)
