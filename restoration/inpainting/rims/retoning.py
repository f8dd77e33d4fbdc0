"""Subtracts the fitted tint from the paint beside the cracks, before they are filled."""

import numpy as np

from restoration.inpainting.rims.tint import measure_tint


def retone(
    image: np.ndarray,
    cracks: np.ndarray,
    rims: np.ndarray,
    usable: np.ndarray,
    width: float,
    *,
    everywhere: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Subtract the cracks' tint from the paint.

    Parameters
    ----------
    image : ndarray of float32, (rows, columns, channels)
    cracks, rims, usable : ndarray of bool, (rows, columns)
        What is to be replaced, what is to be retoned, and what may be read.
    width : float
        Of a typical crack, in px.
    everywhere : bool
        Also retone the paint outside the rims, from which a fitted fill takes its tone.

    Returns
    -------
    image : ndarray
        A retoned copy, which is 0 in the `cracks` and where it is not `usable`.
    tinted : ndarray of bool
        Where a tint was subtracted.
    """
    planes, known = np.moveaxis(image, 2, 0).copy(), usable & ~cracks
    readable = bool(rims.any())  # or the colours under the mask may have been wiped
    np.copyto(planes, 0, where=~(usable if readable else known))
    if not (everywhere or readable):
        return np.moveaxis(planes, 0, 2), np.zeros_like(rims)
    lowest, highest = min(planes.min(), 0), max(planes.max(), 1)
    tint = measure_tint(planes, cracks, known, width, readable=readable)
    if not everywhere:
        tint *= rims
    planes -= tint
    np.clip(planes, lowest, highest, out=planes)
    planes *= known
    return np.moveaxis(planes, 0, 2), tint[0] != 0
