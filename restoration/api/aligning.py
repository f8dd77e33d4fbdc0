"""Laying one image of a painting on another, in memory."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from restoration.api.arguments import StrPath, image_array, samples_of
from restoration.api.pictures import alignment_html, preview
from restoration.errors import InputError, InputWarning
from restoration.windows import Window

if TYPE_CHECKING:
    from restoration.alignment.registration import Registration


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """How another image lies on an image. Points are (..., 2) rows and columns, whole at the pixels' centres.

    Attributes
    ----------
    error, error_95 : float or None
        The median and the 95th percentile of the distance at matches that were held out of the fit, in px
        of the coarser image. None if the alignment rests on three pairs of points alone.
    scale : float
        Pixels of the other image to one of the image.
    covered, unsure : ndarray of bool
        (rows, columns) of the image: what the other shows, and the part of that with no good match nearby.
    """

    _registration: "Registration"
    _previews: tuple[np.ndarray, np.ndarray] | None = None  # of both images; a file holds none

    def __repr__(self) -> str:
        return f"Alignment(scale={self.scale:.3f}, error={self.error}, error_95={self.error_95})"

    def _repr_html_(self) -> str:
        """How the two images lie on each other, in a notebook."""
        return alignment_html(self._registration, self._previews)

    @property
    def error(self) -> float | None:
        return error.median if (error := self._registration.error) else None

    @property
    def error_95(self) -> float | None:
        return error.percentile_95 if (error := self._registration.error) else None

    @property
    def scale(self) -> float:
        return self._registration.scale

    @property
    def covered(self) -> np.ndarray:
        return self._registration.covered(Window.whole(self._registration.shape))

    @property
    def unsure(self) -> np.ndarray:
        return self._registration.unsure(Window.whole(self._registration.shape)) & self.covered

    def resample(self, other: ArrayLike, *, channel_axis: int | None = -1) -> np.ndarray:
        """The other image, or any of its size, on the image's pixels, in its own dtype; 0 where it ends."""
        array, axis = image_array(other, channel_axis)
        samples, registration = samples_of(array, axis), self._registration
        if samples.shape[:2] != registration.other_shape:
            raise InputError(
                f"The image has shape {array.shape}, but one of {registration.other_shape} was aligned; "
                "give one of that size."
            )
        found, _ = registration.resample(lambda part: samples[part.slices], Window.whole(registration.shape))
        return found[..., 0] if axis is None else np.moveaxis(found, 2, axis)

    def to_other(self, points: ArrayLike) -> np.ndarray:
        """Where points of the image lie in the other."""
        return self._registration.warp.to_other(_as_xy(points))[:, ::-1].reshape(np.shape(points))

    def to_image(self, points: ArrayLike) -> np.ndarray:
        """Where points of the other lie in the image."""
        return self._registration.warp.to_scan(_as_xy(points))[:, ::-1].reshape(np.shape(points))

    def save(self, path: StrPath) -> None:
        """Write it as JSON, in the format that `restoration align` writes beside its image."""
        from restoration.pipeline.companions.aligning import save_alignment

        save_alignment(Path(path), self._registration)

    @classmethod
    def load(cls, path: StrPath) -> "Alignment":
        """Read what `save` or `restoration align` wrote."""
        from restoration.pipeline.companions.aligning import load_alignment

        return cls(load_alignment(Path(path))[0])


def align(
    image: ArrayLike, other: ArrayLike, *, points: ArrayLike | None = None, channel_axis: int | None = -1
) -> Alignment:
    """Find how another image of the painting lies on an image, as `restoration align` does.

    Parameters
    ----------
    image, other : ndarray
        (rows, columns) or (rows, columns, channels); uint8, uint16 or float. `other` may be an infrared image
        or an X-ray, turned, mirrored or inverted, at a fifth to five times the scale, and show a part of the
        painting or more than it.
    points : array_like, optional
        (n, 2, 2), for images that are refused without: three or more pairs of a (row, column) in `image` and
        the same place in `other`. If even then the images do not match, the points alone decide.
    channel_axis : int or None, default -1
        The axis of the channels, in whichever of the two has three axes.

    Returns
    -------
    Alignment

    Raises
    ------
    InputError
        If the images do not match, or an argument cannot be used.

    Examples
    --------
    >>> import numpy as np, restoration
    >>> from scipy.ndimage import gaussian_filter
    >>> image = gaussian_filter(np.random.default_rng(0).random((300, 400)), 1.5)
    >>> other = 1 - np.rot90(image[20:, 50:])
    >>> alignment = restoration.align(image, other)
    >>> alignment.to_other([120, 199]).round().tolist()
    [200.0, 100.0]
    >>> alignment.resample(other).shape
    (300, 400)
    """
    from restoration.alignment.fitting import register
    from restoration.alignment.levels import ArrayLevels
    from restoration.alignment.matching import Pair
    from restoration.alignment.points import check_pairs
    from restoration.pipeline.tiles.threads import single_threaded

    first, second = (_picture(each, channel_axis) for each in (image, other))
    pair, pairs = Pair(ArrayLevels(first), ArrayLevels(second)), None
    if points is not None:
        pairs = _as_xy(points)
        if np.shape(points)[1:] != (2, 2):
            raise InputError(f"The points have shape {np.shape(points)}; give pairs of them, as (n, 2, 2).")
        check_pairs(pairs := pairs.reshape(-1, 2, 2), pair.scan.shape, pair.other.shape)
    with single_threaded():
        registration = register(pair, pairs=pairs)
    if registration is None:
        raise InputError(
            "The images do not match; if both show the same painting, give three or more pairs of points."
        )
    return Alignment(registration, (preview(first), preview(second)))


def _picture(image: ArrayLike, channel_axis: int | None) -> np.ndarray:
    from restoration.pipeline.arrays import ArrayPicture
    from restoration.scans.companion import matched_picture
    from restoration.settings.run import InputSettings

    if isinstance(image, str | Path):
        raise InputError(f"{image} is a path, but an array is needed; use `restoration align` for files.")
    array = np.asarray(image)
    samples = samples_of(*image_array(array, channel_axis if array.ndim == 3 else None))
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # they advise on detection
        return matched_picture(ArrayPicture.of(samples).judged(InputSettings.model_construct()), samples)


def _as_xy(points: ArrayLike) -> np.ndarray:
    """(n, 2) x and y, from (..., 2) rows and columns."""
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.shape[-1:] != (2,) or not np.isfinite(array).all():
        raise InputError("The points are not finite numbers in an array of (..., 2); give rows and columns.")
    return array.reshape(-1, 2)[:, ::-1]
