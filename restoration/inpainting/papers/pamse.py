"""Inpainting by perceptual-fidelity aware MSE (Ding et al. 2018, algorithm 1).

Departures from the published method:
- Only the 16 sources of least SSD are ranked by PAMSE, with a sigma of 0.4. So mild a filter only reorders
  close rivals.
- The normal is taken over 5 x 5 px, since eq. 8 is zero 2 px from the hole.
- Dense craquelure leaves slivers too thin for the outer contour. They are filled last, from the inner one.
"""

from functools import cache

import numpy as np
from scipy import ndimage

from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.greedy import fill_greedily
from restoration.inpainting.patches.priorities import OuterIsophotes
from restoration.inpainting.patches.sources import Sources

CRACK_PATCH = 9  # px: centred 2 px outside the hole, a smaller patch would hardly reach into it
_SIGMA = 0.4  # px; the paper finds 0.3 to 0.5 good
_SHORTLIST = 16  # so mild a filter reorders only the sources that are close in SSD


def fill(canvas: Canvas) -> None:
    sources = Sources(canvas)

    def match(target: int) -> int:
        shortlist = sources.nearby(target).best_for(target, _SHORTLIST)
        errors = (canvas.patches(shortlist) - canvas.patches(target)) * canvas.patch_weights(target)
        return shortlist[smoothed_errors(errors).argmin()]

    fill_greedily(canvas, OuterIsophotes(canvas), match, lambda target, new, _: sources.admit(new, target))


def smoothed_errors(errors: np.ndarray) -> np.ndarray:
    """Eq. 11 but for its constant factor, for differences (n, size, size, C) that are zero where unknown."""
    count, size, _, channels = errors.shape
    down, across = _blurs(size, channels)
    return np.square(down @ errors.reshape(count, size, -1) @ across).sum(axis=(1, 2))


@cache
def _blurs(size: int, channels: int) -> tuple[np.ndarray, np.ndarray]:
    blur = ndimage.gaussian_filter1d(np.eye(size, dtype=np.float32), _SIGMA, mode="constant")
    return blur, np.kron(blur, np.eye(channels, dtype=np.float32))
