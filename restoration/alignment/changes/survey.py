"""Fits, from a seeded sample, what all tiles of a comparison must agree on."""

import math
from typing import NamedTuple

import numpy as np

from restoration.alignment.changes.appearance import Appearance, Sample, fit_appearance
from restoration.alignment.changes.dates import Dates
from restoration.alignment.levels import extent
from restoration.windows import Window

_SAMPLES, _TRIES = 48, 400
_SIDES = 192, 64, 24  # px of a sample; the smaller ones are for pictures that share little
_ENOUGH = 8
_MOST_BLUR = 2.4  # px; if one picture is softer by more, both are halved
_LEAST_SCALE = 0.4  # likewise, of the earlier picture's pixels to one of the later
_MOST_HALVINGS = 3


class Survey(NamedTuple):
    level: int  # of the later picture, at which the finest detail is compared
    appearance: Appearance  # at that level


def survey(dates: Dates) -> Survey | None:
    """None if there is no place that both pictures show."""
    first, found = max(math.ceil(math.log2(_LEAST_SCALE / dates.registration.scale)), 0), None
    for level in range(first, max(first, _MOST_HALVINGS) + 1):
        if (appearance := _fit(dates, level)) is None:
            break
        found = Survey(level, appearance)
        if abs(appearance.blur) <= _MOST_BLUR:
            break
    return found


def _fit(dates: Dates, level: int) -> Appearance | None:
    registration, samples = dates.registration, list[Sample]()
    shared = registration.warp.overlap(registration.shape, registration.other_shape)
    shared = shared.reduced(level).clipped(extent(dates.later, level))
    for side in _SIDES:
        counts, samples = [length // side for length in shared.shape], []
        places = np.random.default_rng(0).choice(math.prod(counts), min(math.prod(counts), _TRIES), False)
        for row, column in (divmod(place, counts[1]) for place in places.tolist()):
            window = Window(0, 0, side, side).moved(shared.top + row * side, shared.left + column * side)
            sample, shown = dates.read(level, window)
            samples += [sample] * int(shown.all())
            if len(samples) == _SAMPLES:
                break
        if len(samples) >= _ENOUGH:
            break
    return fit_appearance(samples) if samples else None
