"""Finding damage other than cracks in an image in memory."""

from collections.abc import Sequence
from pathlib import Path
from typing import Never

import numpy as np
from numpy.typing import ArrayLike, NDArray

from restoration.api.arguments import StrPath, array_settings, image_array, samples_of, settings_among
from restoration.errors import InputError
from restoration.pipeline.arrays import classify_array, specks_of_array
from restoration.settings.run import Curve

_HIGHEST_LABEL = 255


def find_damage(
    image: ArrayLike,
    examples: ArrayLike,
    *,
    companions: Sequence[ArrayLike] = (),
    channel_axis: int | None = -1,
    alpha: bool = True,
    encoder: bool | None = None,
    encoder_folder: Path | StrPath | None = None,
    curve: Curve | None = None,
    exposure: float | None = None,
    tile_size: int | None = None,
    recipe: StrPath | None = None,
    **unknown: Never,
) -> NDArray[np.uint8]:
    """Label every pixel of an image, from a few examples of sound paint and of damage.

    Parameters
    ----------
    image : array_like
        (rows, columns) or (rows, columns, channels); uint8, uint16 or float.
    examples : array_like of int
        (rows, columns). 0 is unmarked, 1 is sound paint, and each of 2 to 255 is a class of damage.
    companions : sequence of array_like, optional
        Other images of the work on the same pixels, such as infrared, ultraviolet or X-ray.
    channel_axis : int or None, default -1
        The axis of the channels of each image with three axes.
    alpha : bool, default True
        Whether the last of 2 or of 4 channels is alpha. What is transparent in `image` is labelled 1.
    encoder : bool, default True
        Also ask a pretrained encoder. It is downloaded once; if that fails, the function warns and goes on.
    encoder_folder, curve, exposure, tile_size, recipe
        As in `detect_cracks`.

    Returns
    -------
    ndarray of uint8
        (rows, columns), numbered like `examples`, with no 0. It is the prediction, under the examples too.

    Raises
    ------
    InputError
        If an argument is unusable, or the examples lack sound paint or damage.

    Examples
    --------
    >>> import numpy as np, restoration
    >>> image = np.full((96, 192, 3), (60, 90, 160), np.uint8)
    >>> image[30:60, 20:50] = image[40:70, 130:160] = 230  # two losses
    >>> examples = np.zeros((96, 192), np.uint8)
    >>> examples[40:50, 30:40], examples[10:90, 60:70] = 2, 1
    >>> labels = restoration.find_damage(image, examples, encoder=False)
    >>> int(labels[55, 145]), int(labels[10, 180])
    (2, 1)
    """
    options = settings_among(locals(), "examples", "companions")
    array, axis = image_array(image, channel_axis)
    samples, settings = samples_of(array, axis), array_settings(recipe, options, unknown)
    if not isinstance(companions, list | tuple):
        raise InputError("The companions must be a list of images; give companions=[image].")
    others = [_companion(each, n, channel_axis, samples.shape[:2]) for n, each in enumerate(companions, 1)]
    return classify_array([samples, *others], _labels(examples, samples.shape[:2]), settings, alpha=alpha)


def find_specks(
    image: ArrayLike,
    *,
    channel_axis: int | None = -1,
    alpha: bool = True,
    curve: Curve | None = None,
    exposure: float | None = None,
    tile_size: int | None = None,
    recipe: StrPath | None = None,
    **unknown: Never,
) -> NDArray[np.bool_]:
    """Find dust, fibres and glints that are paler than the paint. It needs no examples.

    Parameters
    ----------
    image : array_like
        (rows, columns) or (rows, columns, channels); uint8, uint16 or float.
    channel_axis, alpha, curve, exposure, tile_size, recipe
        As in `detect_cracks`.

    Returns
    -------
    ndarray of bool
        (rows, columns): a mask for `inpaint`.

    Raises
    ------
    InputError
        If an argument is unusable, or an option is misspelt.

    Examples
    --------
    >>> import numpy as np, restoration
    >>> image = np.full((64, 96), 90, np.uint8)
    >>> image[20, 30] = 250
    >>> int(restoration.inpaint(image, restoration.find_specks(image)).max())
    90
    """
    options = settings_among(locals())
    array, axis = image_array(image, channel_axis)
    return specks_of_array(samples_of(array, axis), array_settings(recipe, options, unknown), alpha=alpha)


def _companion(image: ArrayLike, number: int, channel_axis: int | None, shape: tuple[int, ...]) -> np.ndarray:
    try:
        samples = samples_of(*image_array(image, channel_axis if np.ndim(image) == 3 else -1))
    except InputError as error:
        raise InputError(f"Companion {number} is unusable. {error}") from None
    if samples.shape[:2] != shape:
        raise InputError(
            f"Companion {number} has {samples.shape[:2]} pixels, and the image {shape}; align it first."
        )
    return samples


def _labels(examples: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    labels = np.asarray(examples)
    if labels.shape != shape or labels.dtype.kind not in "iu":
        raise InputError(
            f"The examples have shape {labels.shape} and dtype {labels.dtype}; give integers of the image's "
            f"{shape}: 0 unmarked, 1 sound paint, 2 and up damage."
        )
    if labels.min() < 0 or labels.max() > _HIGHEST_LABEL:
        raise InputError(
            f"The examples run from {labels.min()} to {labels.max()}; give 0 to {_HIGHEST_LABEL}."
        )
    if not (labels == 1).any() or labels.max() < 2:  # before the features are paid for
        lacking = "damage, 2 and up" if (labels == 1).any() else "sound paint, 1"
        raise InputError(
            f"The examples have no label of {lacking}; mark some of both sound paint and damage."
        )
    return labels
