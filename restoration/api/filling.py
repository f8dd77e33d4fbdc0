"""Filling the marked pixels of an image in memory."""

import warnings
from typing import Any, Never

import numpy as np
from numpy.typing import ArrayLike, NDArray

from restoration.api.arguments import (
    StrPath,
    array_settings,
    image_array,
    mask_array,
    samples_of,
    settings_among,
)
from restoration.api.detecting import Cracks
from restoration.errors import InputError, InputWarning
from restoration.pipeline.arrays import fill_array
from restoration.settings.fill import Blocks, Inference, Method

_LOOKS_INVERTED = 0.75  # of the image, under the mask


def inpaint(
    image: ArrayLike,
    mask: ArrayLike | Cracks,
    *,
    protect: ArrayLike | None = None,
    channel_axis: int | None = -1,
    alpha: bool = True,
    rims: bool | None = None,
    method: Method | None = None,
    texture: float | None = None,
    neutral_width: float | str | None = None,
    literal_copy: bool | None = None,
    patch_size: int | None = None,
    segments: int | None = None,
    inference: Inference | None = None,
    blocks: Blocks | None = None,
    search_radius: int | None = None,
    block_size: int | None = None,
    block_threshold: float | None = None,
    block_ratio: float | None = None,
    tile_size: int | None = None,
    recipe: StrPath | None = None,
    **unknown: Never,
) -> NDArray[Any]:
    """Fill the masked pixels of an image with its own paint.

    Parameters
    ----------
    image : array_like
        (rows, columns) or (rows, columns, channels); uint8, uint16 or float.
    mask : array_like of bool, or Cracks
        (rows, columns). True is replaced or, in a rim, retoned. What `detect_cracks` returns carries its
        rims, and gives the pixels of `restore`. In a plain array they are guessed.
    protect : array_like of bool, optional
        (rows, columns). Where it is True, pixels are neither changed nor copied.
    channel_axis : int or None, default -1
        The axis of the channels of an image with three axes.
    alpha : bool, default True
        Whether the last of 2 or of 4 channels is alpha. False makes it data, such as an infrared band.
    rims : bool, default True
        Retone the sound paint that the mask takes in all round a crack. With False, all of the mask is
        replaced and the colours under it are ignored.
    method : str, default "segment"
        Or a published one: "gbca-c", "gbca-o", "mbca", "pbp", "group", "pamse", "criminisi", "cad", "median".
    texture : float, default 0.85
        Grain of the segment fill: 0 is the smooth best estimate, 1 is as grainy as the paint.
    neutral_width : float or str, optional
        Losses that are at least so many px wide get a plain neutral tone in place of paint.
    literal_copy : bool, default False
        Copy the segment fill's patches unchanged instead of fitting them to the hole.
    patch_size : int, optional
        Side of a patch in px. Follows the cracks and losses when not given.
    segments : int, default 4
        Classes of paint that the segment fill keeps apart; 2 suits lettering.
    inference : str, default "ncmp"
        How the segmentation into those classes is solved: also "wicm", "icm" or "lbp".
    blocks : str, default "adaptive"
        Context blocks of the "mbca" method: split by textons, or "fixed" for a grid with gist.
    search_radius : int, default 192
        How far, in px, the published patch methods look for paint. Time follows its square.
    block_size : int, default 64
        Side in px, a multiple of 32, of the context blocks of "gbca-c", "gbca-o" and "mbca".
    block_threshold : float, default 0.15
        How unlike two adaptive blocks may be and still share a context (the thesis's T_b).
    block_ratio : float, default 6
        About one context block in so many is searched (the thesis's r).
    tile_size : int, default 1536
        Largest side of a tile in px. The memory beside the arrays follows its area.
    recipe : path, optional
        A TOML file of settings. It stands in for the defaults of those that are left at None.

    Returns
    -------
    ndarray
        A copy of `image`, of the same shape and dtype, in which only masked pixels differ.

    Raises
    ------
    InputError
        If an argument is unusable, or an option is misspelt.

    Examples
    --------
    >>> import numpy as np, restoration
    >>> image = np.full((64, 96, 3), (200, 150, 90), np.uint8)
    >>> image[30:33] = 0  # a black crack
    >>> restoration.inpaint(image, image[..., 0] == 0, texture=0.5)[31, 40].tolist()
    [200, 150, 90]
    """
    options = settings_among(locals(), "mask", "protect")
    array, axis = image_array(image, channel_axis)
    samples, settings = samples_of(array, axis), array_settings(recipe, options, unknown)
    holes = mask_array(mask.mask if isinstance(mask, Cracks) else mask, samples.shape, axis, "mask")
    rim = None
    if isinstance(mask, Cracks) and np.ndim(mask.rim):  # a caller's own Cracks may have none
        rim = mask_array(mask.rim, samples.shape, axis, "map of rims")
    protected = None if protect is None else mask_array(protect, samples.shape, axis, "protect mask")
    if holes.all():
        raise InputError(
            "The mask covers the whole image, which leaves no paint to fill from; True means fill."
        )
    if holes.mean() > _LOOKS_INVERTED:
        warnings.warn("The mask covers most of the image and may be inverted.", InputWarning, stacklevel=2)
    if not holes.any():
        return array.copy()
    filled = fill_array(samples, holes, settings, rims=rim, protect=protected, alpha=alpha)
    return np.ascontiguousarray(filled[..., 0] if axis is None else np.moveaxis(filled, 2, axis), array.dtype)
