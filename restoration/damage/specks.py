"""Finds dust, fibres and glints: tiny pale marks that are strewn with no regard to the picture.

A painter's highlight is as small, but it belongs to something: it lies on a pupil or a pearl, has a shadow,
or stands among its like. So the larger a mark is, the plainer and emptier its surroundings must be. Busy
paint is spared, unless the survey has found glints all over the painting.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from restoration.damage.marks import LEAST_CONTRAST, LONGEST, Marks, highest_nearby, square

_LEAST_WHITENESS = 0.55  # the excess in a mark's weakest channel, over that in its strongest
_WIDEST_FIBRE = 1.8  # px
_FRINGE = 0.025  # excess from which a pixel at a speck's corner is filled with it
_CLOSE, _FAR = 10, 40  # px: the radii in which like marks are counted
_CLUSTERED = 4.0  # times as dense close by as further off: a row or a group of painted dots
_EYE_TILT, _EYE_DISTANCE = 0.25, 8  # the lights of two eyes are as level, and at least so many px apart
_EYE_AREA, _EYE_COMPANY = 4, 2  # px of each, at least; like marks within `_FAR`, at most
_STROKE_AREA, _STROKE_CONTRAST = 12, 0.8  # a stroke is a larger mark, with this share of a speck's contrast
_BOLD = 0.25  # contrast from which a stroke counts beside any speck, and a speck has a halo
_DETAIL_SIDE = 21  # px over which the detail of 3 to 9 px is averaged
_CLEAR_GLINT = 0.1  # contrast of the glints that the survey counts
_STREWN = (5000, 10_000)  # glints a megapixel, between which the next three limits rise
_MOST_DETAIL = (0.018, 0.04)  # more is ornament, fur or hatching
_RELIEF_FACTOR, _COMPANY_FACTOR = (1.0, 1.7), (1.0, 10.0)


class _Size(NamedTuple):
    """What the marks of one size must show. Tones are on the unit scale."""

    area: int  # px, at most
    length: int  # px, at most
    contrast: float  # at least
    around: int  # px: the radius of the surroundings
    relief: float  # the most that the paint's colour varies there
    shadow: float  # the deepest dark detail beside the mark, as a share of its contrast
    clearance: int  # px to the nearest stroke, at least
    company: float  # the most like marks within `_FAR`


_GLINT = _Size(5, 4, contrast=LEAST_CONTRAST, around=6, relief=0.16, shadow=1.0, clearance=8, company=20)
_DUST = _Size(10, 5, contrast=0.07, around=10, relief=0.14, shadow=0.6, clearance=16, company=20)
_COARSE_DUST = _Size(28, 8, contrast=0.10, around=24, relief=0.10, shadow=0.4, clearance=24, company=2)
_FIBRE = _Size(100, LONGEST, contrast=0.12, around=24, relief=0.08, shadow=0.3, clearance=24, company=0)

# To a mark's far end, to the marks around it, to their far ends, and the filters under those.
SPECK_REACH = 2 * LONGEST + _FAR + _DETAIL_SIDE


@dataclass(frozen=True)
class SpeckModel:
    """What all tiles of a painting must agree on."""

    glints: float  # in a megapixel; three quarters of the sampled windows have as many
    format_version: int = 1


def survey_specks(views: Iterable[np.ndarray]) -> SpeckModel:
    """Count the glints in `views` of windows that are spread over the painting."""
    densities = []
    for marks in map(Marks, views):
        glints = marks.stands_out & (marks.area <= _GLINT.area) & (marks.contrast >= _CLEAR_GLINT)
        densities.append(1e6 * np.count_nonzero(glints) / marks.labels.size)
    return SpeckModel(float(np.percentile(densities, 25)))


def find_specks(view: np.ndarray, model: SpeckModel, opaque: np.ndarray | None = None) -> np.ndarray:
    """bool (rows, columns): the specks of a `view`, with their fringes. It reaches `SPECK_REACH` px.

    `opaque` (rows, columns) is False where there is no paint; nothing is marked on or beside that.
    """
    marks = Marks(view)
    undecided = marks.stands_out & (marks.whiteness >= _LEAST_WHITENESS)
    undecided &= _detail_around(marks) <= np.interp(model.glints, _STREWN, _MOST_DETAIL)
    if opaque is not None:
        undecided &= marks.highest(highest_nearby((~opaque).view(np.uint8), _GLINT.around)) == 0
    relief, company = (np.interp(model.glints, _STREWN, x) for x in (_RELIEF_FACTOR, _COMPANY_FACTOR))
    is_speck = np.zeros_like(undecided)
    for size in (_GLINT, _DUST, _COARSE_DUST, _FIBRE):
        fits = undecided & (marks.area <= size.area) & (marks.length <= size.length)
        undecided &= ~fits
        if size is _FIBRE:
            fits &= marks.width <= _WIDEST_FIBRE
        limits = size._replace(relief=relief * size.relief, company=company * size.company)
        fits &= _lies_on_plain_paint(marks, limits)
        is_speck[fits] = _lies_at_random(marks, np.flatnonzero(fits), limits)
    specks = is_speck[marks.labels]
    fringe = highest_nearby(specks.view(np.uint8), 1).view(bool) & (marks.excess > _FRINGE)
    halos = ndimage.binary_dilation((is_speck & (marks.contrast > _BOLD))[marks.labels], iterations=2)
    return ndimage.binary_dilation(specks) | fringe | halos  # sharpening rings a bold speck with black


def _detail_around(marks: Marks) -> np.ndarray:
    """For each mark, the mean size of the other detail around it, not counting what is as fine as glints."""
    detail = np.abs(cv2.medianBlur(marks.excess, 3))
    return marks.highest(cv2.blur(detail, (_DETAIL_SIDE,) * 2)) - marks.total(detail) / _DETAIL_SIDE**2


def _lies_at_random(marks: Marks, chosen: np.ndarray, size: _Size) -> np.ndarray:
    """For each `chosen` index, whether the mark is part of no stippling, no row and no pair of eyes."""
    which, steps = marks.like_marks(chosen, _FAR)
    rise, run = np.abs(steps).T
    is_close = np.hypot(rise, run) <= _CLOSE
    close, far, level = (
        np.bincount(which[among], minlength=len(chosen))
        for among in (is_close, ~is_close, (rise <= _EYE_TILT * run) & (run >= _EYE_DISTANCE))
    )
    by_chance = 1 + _CLUSTERED * far * (_CLOSE / _FAR) ** 2
    may_be_eye = (level > 0) & (close + far <= _EYE_COMPANY) & (marks.area[chosen] >= _EYE_AREA)
    return (close + far <= size.company) & (close <= by_chance) & ~may_be_eye


def _lies_on_plain_paint(marks: Marks, size: _Size) -> np.ndarray:
    """For each mark, whether it has no contour, no shadow and no pale stroke beside it."""
    relief = np.maximum.reduce(
        cv2.split(cv2.morphologyEx(marks.paint, cv2.MORPH_GRADIENT, square(size.around)))
    )
    strokes = marks.excess * (marks.area > max(size.area, _STROKE_AREA))[marks.labels]
    boldest = marks.highest(highest_nearby(strokes, size.clearance))
    return (
        (marks.contrast >= size.contrast)
        & (marks.highest(relief) <= 255 * size.relief)
        & (marks.shadow <= size.shadow * marks.contrast)
        & (boldest < np.minimum(_STROKE_CONTRAST * marks.contrast, _BOLD))
    )
