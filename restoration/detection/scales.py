"""Chooses the reductions at which a scan's cracks show best."""

from collections.abc import Callable

import numpy as np

from restoration.detection.sample import Sample
from restoration.settings.detection import ANY_SCALE, Limits

_WORKING_WIDTH = 3.0  # px: what wide cracks are reduced to
_TOO_WIDE = 4.8  # px: cracks of this mean width are found sooner, and better, at a higher reduction
_COARSER = (2, 4, 8)  # further reductions that are tried when the first shows few cracks
_SECOND = 4  # the further reduction that suits cracks which are too wide for the first
_LEAST_SIDE = 144  # working px: in less, a few painted lines pass for a net
# Shares of the picture in cracked passages. A higher reduction finds a line or two in any painting.
_FEW, _MANY = 0.08, 0.3
_ALL_OVER = 0.45  # needed where only a higher reduction shows cracks: a birdcage or a leaf can make a third
# The most colour change a px: a view whose cracks are that wide shows little of the subject.
_CLOSE_UP = 0.008


def factor_for(crack_width: float) -> int:
    """The reduction for cracks of this width in px."""
    return int(np.clip(round(crack_width / _WORKING_WIDTH), *ANY_SCALE))


def choose(
    full: Callable[[int], Sample], quick: Callable[[int], Sample], side: int, sharp_at: int, limits: Limits
) -> list[Sample]:
    """The sample at the finest reduction that is needed, and a second if there are much wider cracks too.

    `full` and the smaller `quick` measure at a reduction. `side` is the scan's shorter one in px, and
    `sharp_at` the reduction that loses no detail.
    """
    coarsest = min(side // _LEAST_SIDE, limits[1])
    first = full(min(max(sharp_at, min(limits[0], coarsest)), ANY_SCALE[1]))
    if first.share < _FEW:
        trials = (quick(step * first.factor) for step in _COARSER if step * first.factor <= coarsest)
        cracked = [one for one in trials if one.share >= _ALL_OVER and one.colour_change < _CLOSE_UP]
        if not cracked:
            return [first]
        wider = full(max(cracked, key=lambda one: one.share).factor)
        return [wider if wider.share >= _ALL_OVER else first]
    if first.width > _TOO_WIDE:
        first = full(factor_for(first.width * first.factor))
    if first.share >= _MANY and _SECOND * first.factor <= coarsest:
        second = quick(_SECOND * first.factor)
        if second.wide_share >= _MANY and second.colour_change < _CLOSE_UP:
            return [first, second]
    return [first]
