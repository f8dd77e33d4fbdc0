"""The reductions at which a scan's cracks show best."""

from collections.abc import Callable

import numpy as np

from restoration.detection.looks import Look
from restoration.settings.detection import ANY_SCALE, Limits

_WORKING_WIDTH = 3.0  # px: what wide cracks are reduced to
_TOO_WIDE = 4.8  # px: cracks of this mean width are found sooner, and better, from further off
_STEPS_BACK = (2, 4, 8)
_BESIDE = 4  # the step at which cracks that are too wide for the first look are wide ones
_LEAST_SIDE = 144  # working px: in less, a few painted lines pass for a net
# Shares of the picture in cracked passages. Stepping back finds a line or two in any painting.
_FEW, _MANY = 0.08, 0.3
_ALL_OVER = 0.45  # where only a step back shows cracks: a birdcage or a leaf's veins can make a third
# The most colour change a px: a view whose cracks are that wide shows little of the subject.
_CLOSE_UP = 0.008


def factor_for(crack_width: float) -> int:
    """The reduction for cracks of this width in px."""
    return int(np.clip(round(crack_width / _WORKING_WIDTH), *ANY_SCALE))


def choose(
    look: Callable[[int], Look], glance: Callable[[int], Look], side: int, sharp_at: int, limits: Limits
) -> list[Look]:
    """The finest look that is needed, and a second if there are much wider cracks too.

    `look` and the cheaper `glance` take a reduction. `side` is the scan's shorter one, and `sharp_at` the
    reduction that loses no detail.
    """
    coarsest = min(side // _LEAST_SIDE, limits[1])
    first = look(min(max(sharp_at, min(limits[0], coarsest)), ANY_SCALE[1]))
    if first.share < _FEW:
        glances = (glance(step * first.factor) for step in _STEPS_BACK if step * first.factor <= coarsest)
        proofs = [one for one in glances if one.share >= _ALL_OVER and one.colour_change < _CLOSE_UP]
        if not proofs:
            return [first]
        wider = look(max(proofs, key=lambda one: one.share).factor)
        return [wider if wider.share >= _ALL_OVER else first]
    if first.width > _TOO_WIDE:
        first = look(factor_for(first.width * first.factor))
    if first.share >= _MANY and _BESIDE * first.factor <= coarsest:
        second = glance(_BESIDE * first.factor)
        if second.wide_share >= _MANY and second.colour_change < _CLOSE_UP:
            return [first, second]
    return [first]
