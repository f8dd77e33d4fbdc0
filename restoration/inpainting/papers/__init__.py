"""The published fill methods; docs/methods.md gives their sources. Each module says where it departs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from restoration.context.textons import learn_textons
from restoration.inpainting.model import FillModel
from restoration.inpainting.papers import cad, criminisi, gbca, group, mbca, median, pamse, pbp
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.scale import CRACK_PATCH, search_reach
from restoration.inpainting.patches.sections import fill_sections
from restoration.settings.fill import FillSettings

__all__ = ["fill", "reach"]

_PIXEL_METHODS = ("cad", "median")
_PIXEL_REACH = 32  # px


def reach(name: str, model: FillModel, settings: FillSettings) -> int:
    """The halo, in px, that a tile needs."""
    around = (
        _PIXEL_REACH if name in _PIXEL_METHODS else search_reach(settings.patch_size, settings.search_radius)
    )
    return around + round(model.depth)


def fill(
    name: str,
    image: np.ndarray,
    mask: np.ndarray,
    model: FillModel,
    settings: FillSettings,
    usable: np.ndarray,
) -> np.ndarray:
    """A unit image that holds the new paint under `mask`. At least one pixel must be usable and unmasked."""
    if name == "median":
        return median.fill(image, mask, usable)
    if name == "cad":
        return cad.fill(image, mask, usable, model.depth)
    methods: dict[str, Callable[[Canvas], None]] = {
        "gbca-c": partial(gbca.fill, settings=settings, oriented=False),
        "gbca-o": partial(gbca.fill, settings=settings, oriented=True),
        "mbca": partial(mbca.fill_fixed, settings=settings),
        "pbp": pbp.fill,
        "group": group.fill,
        "pamse": pamse.fill,
        "criminisi": criminisi.fill,
    }
    if name == "mbca" and settings.blocks == "adaptive":
        textons = model.textons if model.textons.size else learn_textons([(image, mask | ~usable)])
        methods[name] = partial(mbca.fill, settings=settings, textons=textons)
    crack_size = pamse.CRACK_PATCH if name == "pamse" else CRACK_PATCH
    return fill_sections(
        methods[name], image, mask, usable, settings.patch_size, settings.search_radius, crack_size
    )
