"""Finds the rims of detected cracks: the rings of paint around them in which their tint is visible.

All cracks of a block get one width of rim. It is measured on the *confident* cracks, whichever are marked,
so that marking more cracks does not take rims away from the others.
"""

import numpy as np

from restoration.inpainting.rims.blocks import BLOCK, WIDEST, by_pixel, counts, ring_sums, steps_to
from restoration.inpainting.rims.rings import CRACK, FLANK, RINGS, drop_outliers, ring_statistics
from restoration.inpainting.rims.tint import measure_tint

_VISIBLE = 1.8 / 255  # root mean square of the tint in a ring
_HAIRLINE_RIM = 2  # px; a wider crack's rim may be as wide as the crack
_MAX_ENCLOSED = 0.25  # paint that meeting rims would close in, as a share of the cracks' pixels
_WIDE_RIM = 3  # px; from this width on, inner rings that are the crack's blurred edge are replaced with it


def find_rims(
    grey: np.ndarray, cracks: np.ndarray, confident: np.ndarray, usable: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """Find the tinted paint beside the cracks.

    Parameters
    ----------
    grey : ndarray of float32, (rows, columns)
        Lightness from 0 to 1. It must start on a multiple of `BLOCK` in the scan.
    cracks : ndarray of bool
        The marked cracks, which get the rims.
    confident : ndarray of bool
        The likely cracks, marked or not, on which the tint is measured.
    usable : ndarray of bool
        False where the picture is transparent.
    width : float
        Of a typical crack, in px.

    Returns
    -------
    rims, damaged : ndarray of bool
        The paint to retone; and the pixels among it that are damaged, and so are to be replaced. Neither
        overlaps the other or the `cracks`.
    """
    distance = steps_to(confident)
    widths = _tinted_rings(grey, confident, usable & ~confident, distance, width)
    for ring in range(int(widths.max()), 1, -1):
        if (widths == ring).any():
            widths[(widths == ring) & _encloses(confident, distance, usable, ring)] -= 1
    if not widths.any():
        return np.zeros_like(cracks), np.zeros_like(cracks)

    reach = by_pixel(widths, grey.shape)
    inside = usable & (distance <= reach)
    rings = np.where(confident, np.uint8(CRACK), reach + 1 - distance) * inside
    measured = ring_statistics(grey, usable & ~inside, rings)
    paint = RINGS * (measured.is_paint & (widths >= RINGS))
    sound = (paint * (measured.tone < FLANK)).max(0)
    # A narrow rim must be sound throughout. To replace it would cost more paint than its tint does harm.
    widths *= np.where(widths >= _WIDE_RIM, paint.max(0), sound) == widths
    sound = np.minimum(sound, widths)

    distance = steps_to(cracks)
    added = usable & ~cracks & (distance <= by_pixel(widths, grey.shape))
    rims, outside = added & (distance > by_pixel(widths - sound, grey.shape)), usable & ~cracks & ~added
    contrast = np.take_along_axis(measured.contrast, sound[None], 0)[0]
    drop_outliers(rims, grey, outside, np.minimum(steps_to(outside), WIDEST), contrast)
    return rims, added & ~rims


def _tinted_rings(
    grey: np.ndarray, cracks: np.ndarray, known: np.ndarray, distance: np.ndarray, width: float
) -> np.ndarray:
    """For each block, the outermost ring of paint whose tint is visible."""
    rings = int(np.clip(round(width), _HAIRLINE_RIM, WIDEST))
    tint = measure_tint(grey[None], cracks, known, width, readable=True, block=BLOCK)[0]
    pixels, _, squares = ring_sums(tint, distance * known, rings)
    return np.logical_or.accumulate((squares > _VISIBLE**2 * pixels)[::-1]).sum(0, dtype=np.uint8)


def _encloses(cracks: np.ndarray, distance: np.ndarray, usable: np.ndarray, ring: int) -> np.ndarray:
    """The blocks in which rims of `ring` px would meet so often that whole islands would be masked."""
    inside = usable & (steps_to(usable & (distance > ring)) > ring)
    return counts(inside & ~cracks) > _MAX_ENCLOSED * counts(cracks)
