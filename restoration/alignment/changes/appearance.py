"""How the two photographs differ in colour and sharpness. It is fitted once, so that all tiles agree."""

from itertools import compress
from typing import NamedTuple

import cv2
import numpy as np

from restoration.alignment.changes.local import STEP, enlarged, spread
from restoration.windows import Window

LINE_SCALE = 1.2  # px, the Gaussian at which detail is compared
LUMINANCE = np.array([[0.3, 0.59, 0.11]], np.float32)
_BLURS = (0.5, 0.7, 0.9, 1.1, 1.4, 1.7, 2.0, 2.4, 3.0, 4.0)  # px, that are tried on either picture
_QUANTILES = np.array([0.5, 3, 10, 20, 35, 50, 65, 80, 90, 97, 99.5])
_RIDGE_PENALTY = 4.0  # squared levels; pulls the mixing of channels towards none
_COLOUR_SCALE = 2.0  # px; colours are compared without finer detail
_SQUARE = 64  # px; samples are cut into these, each of which counts for the colours or does not
_OUTLIER = 3  # times the usual miss
_LEAST_COLOUR = 0.6  # levels; rounding leaves about half as much
_LEAST_DETAIL = 0.15  # levels; rounding to 8 bits leaves about this much
_PLAIN, _NEARBY = 1.4, (49, 49)  # the detail's root mean square over its robust deviation; px
_GAINS = 0.25, 8.0


class Sample(NamedTuple):
    """One place in both pictures, each uint8 (rows, columns, 3)."""

    earlier: np.ndarray
    later: np.ndarray


class Appearance(NamedTuple):
    curves: np.ndarray  # float32 (256, 3): the later level for each earlier one
    mixing: np.ndarray  # float32 (3, 4): an affine map of the colours, after the curves
    blur: float  # px of a Gaussian by which the earlier picture is softer; negative if the later one is
    is_monochrome: bool  # one picture is grey or toned, so both are compared in grey

    def recoloured(self, earlier: np.ndarray) -> np.ndarray:
        """float32 (rows, columns, 3) in the later picture's colours, from uint8."""
        earlier = _without_colour(earlier) if self.is_monochrome else earlier
        return cv2.transform(cv2.LUT(earlier, self.curves[None]), self.mixing)


class Matched(NamedTuple):
    """float32 (rows, columns, 3) pictures of like colour and sharpness."""

    earlier: np.ndarray
    later: np.ndarray
    unblurred: np.ndarray  # the later picture as it was
    gain: np.ndarray  # (rows, columns): the later picture's local contrast over the earlier one's
    is_plain: np.ndarray  # bool (rows, columns): no mark stands out of the earlier picture nearby


def fit_appearance(samples: list[Sample]) -> Appearance:
    """From at least one sample; all have one size, which is below 64 px or a multiple of it."""
    if is_monochrome := any(map(_is_monochrome, zip(*samples, strict=True))):
        samples = [Sample(*map(_without_colour, sample)) for sample in samples]
    # What has changed must not set the colours: fit them where the detail agrees, then where that fit holds.
    squares = [
        Sample(one[at.slices], other[at.slices])
        for one, other in samples
        for at in Window.whole(one.shape).tiles(_SQUARE)
    ]
    likeness = np.array(
        [
            _correlation(grey(one.astype(np.float32)), grey(other.astype(np.float32)), 0)
            for one, other in squares
        ]
    )
    is_alike = likeness >= np.median(likeness)
    colours = Appearance(*_fit_colours(list(compress(squares, is_alike))), 0.0, is_monochrome)
    misses = np.array([np.abs(colours.recoloured(one) - other).mean() for one, other in squares])
    holds = misses <= _OUTLIER * np.median(misses[is_alike])
    colours = Appearance(*_fit_colours(list(compress(squares, holds))), 0.0, is_monochrome)
    greys = [(grey(colours.recoloured(one)), grey(other.astype(np.float32))) for one, other in samples]
    blurs = [0.0, *_BLURS, *(-blur for blur in _BLURS)]
    fits = [np.mean([_correlation(*pair, blur) for pair in greys]) for blur in blurs]
    return colours._replace(blur=blurs[int(np.argmax(fits))])


def _is_monochrome(pictures: tuple[np.ndarray, ...]) -> bool:
    """Whether the colours lie on one line."""
    colours = np.stack(pictures)[:, ::STEP, ::STEP].reshape(-1, 3)
    return bool(np.linalg.eigvalsh(np.cov(colours.T))[1] < _LEAST_COLOUR**2)


def _without_colour(picture: np.ndarray) -> np.ndarray:
    return cv2.transform(picture, np.repeat(LUMINANCE, 3, axis=0))


def _fit_colours(samples: list[Sample]) -> tuple[np.ndarray, np.ndarray]:
    """The curves and the mixing of an `Appearance`."""
    earlier, later = (
        np.stack([blurred(each, _COLOUR_SCALE)[::STEP, ::STEP].reshape(-1, 3) for each in pictures])
        for pictures in zip(*samples, strict=True)
    )
    curves = np.stack([_curve(earlier[..., n], later[..., n]) for n in range(3)], axis=1)
    curved = curves[earlier, np.arange(3)]
    # Each sample is taken about its own mean, since the light may vary between them.
    one, other = ((each - each.mean(axis=1, keepdims=True)).reshape(-1, 3) for each in (curved, later))
    moments = one.T @ one / len(one) + _RIDGE_PENALTY * np.eye(3)
    mixing = np.eye(3) + np.linalg.solve(moments, one.T @ (other - one) / len(one)).T
    offset = later.mean(axis=(0, 1)) - mixing @ curved.mean(axis=(0, 1))
    return curves.astype(np.float32), np.c_[mixing, offset].astype(np.float32)


def _curve(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Histogram matching, which goes on with a slope of 1 beyond the levels of the sample."""
    known, first = np.unique(np.percentile(earlier, _QUANTILES), return_index=True)
    levels = np.arange(256)
    return levels + np.interp(levels, known, np.percentile(later, _QUANTILES)[first] - known)


def _correlation(earlier: np.ndarray, later: np.ndarray, blur: float) -> float:
    one, other = _detail(blurred(earlier, -blur)), _detail(blurred(later, blur))
    return float(np.vdot(one, other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-6))


def match(earlier: np.ndarray, later: np.ndarray, appearance: Appearance) -> Matched:
    """Of two uint8 (rows, columns, 3) pictures, whose sides are multiples of STEP."""
    unblurred = (_without_colour(later) if appearance.is_monochrome else later).astype(np.float32)
    earlier = blurred(appearance.recoloured(earlier), -appearance.blur)
    later = blurred(unblurred, appearance.blur)
    details = [_detail(grey(each)) for each in (earlier, later)]
    before, after = (spread(detail) + _LEAST_DETAIL for detail in details)
    gain = enlarged(cv2.blur(after / before, (5, 5)).clip(*_GAINS))
    is_plain = cv2.blur(details[0] ** 2, _NEARBY) < enlarged((_PLAIN * before) ** 2)
    return Matched(earlier, later, unblurred, gain, is_plain)


def _detail(picture: np.ndarray) -> np.ndarray:
    return cv2.Laplacian(blurred(picture, LINE_SCALE), -1, scale=LINE_SCALE**2)


def grey(picture: np.ndarray) -> np.ndarray:
    return cv2.transform(picture, LUMINANCE)


def blurred(picture: np.ndarray, sigma: float) -> np.ndarray:
    """Unchanged if `sigma` is 0 or less."""
    return cv2.GaussianBlur(picture, (2 * int(3 * sigma) + 3,) * 2, sigma) if sigma > 0 else picture
