"""The public functions. They check their arguments; the work is the pipeline's."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from restoration.errors import InputError, InputWarning
from restoration.kinds import BORDER, BRIGHT, DARK
from restoration.pipeline.arrays import detect_array, fill_array
from restoration.pipeline.result import Result
from restoration.settings.options import SECTIONS, suggestion
from restoration.settings.recipe import gather
from restoration.settings.run import Settings

StrPath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Cracks:
    """Maps of the image's (rows, columns). The three kinds do not overlap, and `mask` is their union."""

    dark: np.ndarray
    bright: np.ndarray
    border: np.ndarray
    mask: np.ndarray
    confidence: np.ndarray  # float32, 0..1, that the pixel is a crack; also on unmarked candidates
    clusters: np.ndarray  # uint8, the numbers that `reject_clusters` and `accept_clusters` take; 0 is none


def detect_cracks(
    image: ArrayLike,
    *,
    protect: ArrayLike | None = None,
    examples: tuple[ArrayLike, ArrayLike] | None = None,
    recipe: StrPath | None = None,
    **options: Any,
) -> Cracks:
    """Find the cracks in an image of (rows, columns) or (rows, columns, channels); uint8, uint16 or float.

    Nothing is marked where the mask `protect` is True. `examples` is a pair of masks, of strokes on cracks
    and of strokes on paint. `options` are the detection settings, `scale` and `tile_size`.
    """
    samples = _samples(image)
    settings = _settings(recipe, options, [*SECTIONS["detection"].model_fields, "scale", "tile_size"])
    points = None
    if examples is not None:
        if not isinstance(examples, tuple | list) or len(examples) != 2:
            raise InputError("The examples must be a pair of masks; give (on_cracks, on_paint).")
        on_cracks, on_paint = (np.argwhere(_mask(strokes, samples, "examples")) for strokes in examples)
        points = on_cracks, on_paint
    protected = None if protect is None else _mask(protect, samples, "protect mask")
    planes = detect_array(samples, settings, protect=protected, examples=points)
    kinds, confidence = planes["kinds"], planes["confidence"] / np.float32(255)
    return Cracks(kinds == DARK, kinds == BRIGHT, kinds == BORDER, kinds > 0, confidence, planes["clusters"])


def inpaint(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    method: str | None = None,
    protect: ArrayLike | None = None,
    recipe: StrPath | None = None,
    **options: Any,
) -> np.ndarray:
    """A copy of `image`, of the same shape and dtype, filled where `mask` (rows, columns) is True.

    `method` is "segment" unless it or the recipe says otherwise. Pixels where the mask `protect` is True are
    neither changed nor copied. `options` are the fill settings and `tile_size`.
    """
    samples = _samples(image)
    settings = _settings(recipe, {"method": method, **options}, [*SECTIONS["fill"].model_fields, "tile_size"])
    holes = _mask(mask, samples, "mask")
    protected = None if protect is None else _mask(protect, samples, "protect mask")
    if holes.all():
        raise InputError(
            "The mask covers the whole image, which leaves no paint to fill from; True means fill."
        )
    if holes.mean() > 0.75:
        warnings.warn("The mask covers most of the image and may be inverted.", InputWarning, stacklevel=2)
    filled = fill_array(samples, holes, settings, protect=protected) if holes.any() else samples.copy()
    return filled.reshape(np.shape(image)).astype(np.asarray(image).dtype, copy=False)


def restore(scan: StrPath, out: StrPath, *, recipe: StrPath | None = None, **options: Any) -> Result:
    """Restore the file `scan` into the folder `out`, as `restoration run` does; `options` are its flags.

    Raises InputError before any work if the job cannot be done, and RunError after a failure on the way,
    from which the same call goes on. Progress goes to the logger "restoration".
    """
    from restoration.pipeline.launch import run_scan

    return run_scan(Path(scan), Path(out), gather(None if recipe is None else Path(recipe), options))


def _settings(recipe: StrPath | None, options: dict[str, Any], known: Iterable[str]) -> Settings:
    if unknown := sorted(set(options) - set(known)):
        raise InputError(f"This function has no option {unknown[0]}; {suggestion(unknown[0], known)}")
    settings = gather(None if recipe is None else Path(recipe), options)
    for name in ("mask", "protect", "examples", "region"):
        if getattr(settings.input, name) is not None:  # to ignore a protected area would change it
            raise InputError(f"The recipe {recipe} sets {name}, which is for scans on disk; use restore().")
    return settings


def _samples(image: ArrayLike) -> np.ndarray:
    if isinstance(image, str | os.PathLike):
        raise InputError(f"{image} is a path, but an array is needed; use restore() for files.")
    array = np.asarray(image)
    if array.ndim not in (2, 3) or not array.size:
        raise InputError(
            f"The image has shape {array.shape}; give (rows, columns) or (rows, columns, channels)."
        )
    if array.dtype.kind != "f" and (array.dtype.kind != "u" or array.dtype.itemsize > 2):
        raise InputError(f"The image has dtype {array.dtype}; convert it to uint8, uint16 or float.")
    if array.ndim == 3 and array.shape[0] <= 4 and array.shape[2] > 16:
        raise InputError(f"The image has shape {array.shape}; move its channels to the last axis.")
    return np.atleast_3d(array.astype(array.dtype.newbyteorder("="), copy=False))


def _mask(mask: ArrayLike, samples: np.ndarray, what: str) -> np.ndarray:
    array = np.asarray(mask)
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if array.shape != samples.shape[:2] or array.dtype.kind not in "biuf":
        raise InputError(
            f"The {what} has shape {array.shape} and dtype {array.dtype}; "
            f"give a bool array of the image's {samples.shape[:2]}."
        )
    return array if array.dtype == bool else array > 0
