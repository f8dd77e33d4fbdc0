"""Subtracts the fitted tint from the paint beside the cracks, before they are filled."""

import numpy as np

from restoration.inpainting.rims.tint import measure_tint
from restoration.jit import kernel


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
    known, readable = usable & ~cracks, bool(rims.any())  # or the colours under the mask may have been wiped
    planes, tinted = np.moveaxis(image, 2, 0).copy(), np.zeros_like(rims)
    planes.reshape(len(planes), -1)[:, np.flatnonzero(~(usable if readable else known))] = 0
    if everywhere or readable:
        lowest, highest = np.float32(min(planes.min(), 0)), np.float32(max(planes.max(), 1))
        tint = measure_tint(planes, cracks, known, width, readable=readable)
        if not everywhere:
            tint *= rims
        tinted = tint[0] != 0
        planes -= tint
        _clip_known(planes, known, lowest, highest)
    return np.moveaxis(planes, 0, 2), tinted


@kernel
def _clip_known(planes: np.ndarray, known: np.ndarray, lowest: np.float32, highest: np.float32) -> None:
    """Clip the `known` pixels, and set the others to 0."""
    for c, y in np.ndindex(planes.shape[:2]):
        for x in range(planes.shape[2]):
            planes[c, y, x] = min(max(planes[c, y, x], lowest), highest) * np.float32(known[y, x])
