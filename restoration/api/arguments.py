"""Checks of the arguments that the public functions share."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from restoration.errors import InputError
from restoration.settings.options import OPTIONS, suggestion
from restoration.settings.recipe import gather
from restoration.settings.run import Settings
from restoration.stages import input_names

StrPath = str | os.PathLike[str]
ClusterNumbers = Sequence[int] | int | str
_FEW_CHANNELS, _MANY_CHANNELS = 4, 16  # so few rows with so many channels are channels with rows


def settings_among(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """Those of a function's `arguments` that are settings. `others` only share a setting's name."""
    return {name: value for name, value in arguments.items() if name in OPTIONS and name not in others}


def array_settings(recipe: StrPath | None, options: dict[str, Any], unknown: Mapping[str, Any]) -> Settings:
    """For a function on arrays, which has all `options` and none of the `unknown`."""
    if unknown:
        raise InputError(f"This function has no option {min(unknown)}; {suggestion(min(unknown), options)}")
    settings = gather(None if recipe is None else Path(recipe), options)
    for name in (*input_names("mask", "strokes"), "corrections", "region"):
        if getattr(settings.input, name) is not None:  # to ignore a protected area would change it
            raise InputError(f"The recipe {recipe} sets {name}, which is for scans on disk; use restore().")
    return settings


def checked_axis(shape: tuple[int, ...], dtype: np.dtype, channel_axis: int | None) -> int | None:
    """The axis, from 0, that holds the channels of a usable image; None if it has only rows and columns."""
    if len(shape) not in (2, 3) or not all(side > 0 for side in shape):  # Dask's unknown sides are NaN
        raise InputError(f"The image has shape {shape}; give (rows, columns) or (rows, columns, channels).")
    if dtype.kind != "f" and (dtype.kind != "u" or dtype.itemsize > 2):
        raise InputError(f"The image has dtype {dtype}; convert it to uint8, uint16 or float.")
    if len(shape) == 2 and channel_axis in (None, -1):
        return None
    if len(shape) == 2 or not isinstance(channel_axis, Integral) or channel_axis not in range(-3, 3):
        advice = "leave it out" if len(shape) == 2 else "give the axis of its channels, such as 0 or -1"
        raise InputError(f"The image has shape {shape}, so channel_axis cannot be {channel_axis}; {advice}.")
    axis = int(channel_axis) % 3
    others = [side for each, side in enumerate(shape) if each != axis]
    if shape[axis] > _MANY_CHANNELS and (others[0] if axis == 2 else shape[2]) <= _FEW_CHANNELS:
        raise InputError(
            f"The image has shape {shape}; move its channels to the last axis, or give channel_axis."
        )
    return axis


def image_array(image: ArrayLike, channel_axis: int | None) -> tuple[np.ndarray, int | None]:
    """The image, computed if it is lazy, and the axis of its channels."""
    if isinstance(image, str | os.PathLike):
        raise InputError(f"{image} is a path, but an array is needed; use restore() for files.")
    array = np.asarray(image)
    return array, checked_axis(array.shape, array.dtype, channel_axis)


def samples_of(array: np.ndarray, axis: int | None) -> np.ndarray:
    """(rows, columns, channels), in this machine's byte order."""
    native = array.astype(array.dtype.newbyteorder("="), copy=False)
    return native[..., None] if axis is None else np.moveaxis(native, axis, 2)


def mask_array(mask: ArrayLike, shape: tuple[int, ...], axis: int | None, what: str) -> np.ndarray:
    """bool (rows, columns), for samples of `shape`. It may have one channel, on the image's `axis`."""
    array, axis = np.asarray(mask), 2 if axis is None else axis
    if array.ndim == 3 and array.shape[axis] == 1:
        array = array.squeeze(axis)
    if array.shape != shape[:2] or array.dtype.kind not in "biuf":
        raise InputError(
            f"The {what} has shape {array.shape} and dtype {array.dtype}; "
            f"give a bool array of the image's {shape[:2]}."
        )
    return array if array.dtype == bool else array > 0
