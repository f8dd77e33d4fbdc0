"""Finds the rims of detected cracks: the rings of paint around them in which their tint is visible.

All cracks of a block get one width of rim. It is measured on the *confident* cracks, whichever are marked,
so that marking more cracks does not take rims away from the others.
"""

from typing import NamedTuple

import numpy as np

from restoration.inpainting.cells import parts
from restoration.inpainting.rims.blocks import BLOCK, WIDEST, by_pixel, counts, ring_sums, steps_to
from restoration.inpainting.rims.rings import CRACK, FLANK, RINGS, drop_outliers, ring_statistics
from restoration.inpainting.rims.tint import measure_tint
from restoration.windows import Window

_VISIBLE = 1.8 / 255  # root mean square of the tint in a ring
_HAIRLINE_RIM = 2  # px; a wider crack's rim may be as wide as the crack
_MAX_ENCLOSED = 0.25  # paint that meeting rims would close in, as a share of the cracks' pixels
_WIDE_RIM = 3  # px; from this width on, inner rings that are the crack's blurred edge are replaced with it


class RimWidths(NamedTuple):
    """Each is (block rows, block columns)."""

    widths: np.ndarray  # uint8: px of tinted paint beside a crack
    sound: np.ndarray  # uint8: how many of those, from the outside, are sound paint
    contrast: np.ndarray  # the root mean square deviation from the paint of all that lies inside these


def find_rims(
    grey: np.ndarray, cracks: np.ndarray, confident: np.ndarray, usable: np.ndarray, width: float
) -> tuple[np.ndarray, np.ndarray]:
    """`lay_rims` around the `cracks`, as wide as `measure_rims` finds them around the `confident` ones."""
    return lay_rims(grey, cracks, usable, measure_rims(grey, confident, usable, width))


def measure_rims(grey: np.ndarray, confident: np.ndarray, usable: np.ndarray, width: float) -> RimWidths:
    """Measure how far the tint reaches from the cracks.

    Parameters
    ----------
    grey : ndarray of float32, (rows, columns)
        Lightness from 0 to 1. It must start on a multiple of `BLOCK` in the scan.
    confident : ndarray of bool
        The likely cracks, marked or not.
    usable : ndarray of bool
        False where the picture is transparent.
    width : float
        Of a typical crack, in px.
    """
    shape = _blocks(Window.whole(grey.shape)).shape
    measured = RimWidths(np.zeros(shape, np.uint8), np.zeros(shape, np.uint8), np.zeros(shape))
    for group, window in parts(confident, WIDEST + BLOCK, BLOCK):
        lightness, cracks, opaque = (
            np.ascontiguousarray(x[window.slices]) for x in (grey, confident, usable)
        )
        part = _measure(lightness, cracks, opaque, width)
        reached = _blocks(group.grown(WIDEST).clipped(window))
        for whole, values in zip(measured, part, strict=True):
            whole[reached.slices] = values[reached.within(_blocks(window))]
    return measured


def lay_rims(
    grey: np.ndarray, cracks: np.ndarray, usable: np.ndarray, measured: RimWidths
) -> tuple[np.ndarray, np.ndarray]:
    """Find the tinted paint beside the marked `cracks`. The other maps are those that were `measured`.

    Returns
    -------
    rims, damaged : ndarray of bool
        The paint to retone; and the pixels among it that are damaged, and so are to be replaced. Neither
        overlaps the other or the `cracks`.
    """
    widths, sound, contrast = measured
    if not widths.any():
        return np.zeros_like(cracks), np.zeros_like(cracks)
    distance = steps_to(cracks, int(widths.max()) + 1)
    added = usable & ~cracks & (distance <= by_pixel(widths, grey.shape))
    rims, outside = added & (distance > by_pixel(widths - sound, grey.shape)), usable & ~cracks & ~added
    drop_outliers(rims, grey, outside, steps_to(outside, WIDEST), contrast)
    return rims, added & ~rims


def _blocks(window: Window) -> Window:
    return Window(*(side // BLOCK for side in window.aligned(BLOCK)))


def _measure(grey: np.ndarray, cracks: np.ndarray, usable: np.ndarray, width: float) -> RimWidths:
    most = int(np.clip(round(width), _HAIRLINE_RIM, WIDEST))
    distance = steps_to(cracks, most + 1)
    widths = _tinted_rings(grey, cracks, usable & ~cracks, distance, width, most)
    for ring in range(int(widths.max()), 1, -1):
        if (widths == ring).any():
            widths[(widths == ring) & _encloses(cracks, distance, usable, ring)] -= 1
    if not widths.any():
        return RimWidths(widths, widths, np.zeros(widths.shape))

    reach = by_pixel(widths, grey.shape)
    inside = usable & (distance <= reach)
    rings = np.maximum(cracks * np.uint8(CRACK), reach + 1 - distance) * inside
    measured = ring_statistics(grey, usable & ~inside, rings)
    paint = RINGS * (measured.is_paint & (widths >= RINGS))
    sound = (paint * (measured.tone < FLANK)).max(0)
    # A narrow rim must be sound throughout. To replace it would cost more paint than its tint does harm.
    widths *= np.where(widths >= _WIDE_RIM, paint.max(0), sound) == widths
    sound = np.minimum(sound, widths)
    return RimWidths(widths, sound, np.take_along_axis(measured.contrast, sound[None], 0)[0])


def _tinted_rings(
    grey: np.ndarray, cracks: np.ndarray, known: np.ndarray, distance: np.ndarray, width: float, most: int
) -> np.ndarray:
    """For each block, the outermost ring of paint, up to the `most`, whose tint is visible."""
    tint = measure_tint(grey[None], cracks, known, width, readable=True, block=BLOCK)[0]
    near = np.flatnonzero(known & (distance <= most))
    pixels, _, squares = ring_sums(np.ascontiguousarray(tint).take(near), near, distance, most)
    return np.logical_or.accumulate((squares > _VISIBLE**2 * pixels)[::-1]).sum(0, dtype=np.uint8)


def _encloses(cracks: np.ndarray, distance: np.ndarray, usable: np.ndarray, ring: int) -> np.ndarray:
    """The blocks in which rims of `ring` px would meet so often that whole islands would be masked."""
    inside = usable & (steps_to(usable & (distance > ring), ring + 1) > ring)
    return counts(inside & ~cracks) > _MAX_ENCLOSED * counts(cracks)
