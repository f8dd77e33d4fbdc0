"""The published fill methods. docs/methods.md gives their sources, and where ours depart from them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from restoration.context.textons import learn_textons
from restoration.inpainting.model import FillModel
from restoration.inpainting.papers import cad, criminisi, gbca, group, mbca, median, pamse, pbp
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.sections import fill_sections, search_reach
from restoration.settings.fill import FillSettings

__all__ = ["fill", "reach"]

_LEAST_PATCH = 9  # px, where there are sources enough
_PIXEL_REACH = 32  # px
_PATCH_METHODS: dict[str, Callable[[Canvas], None]] = {
    "gbca-c": partial(gbca.fill, oriented=False),
    "gbca-o": partial(gbca.fill, oriented=True),
    "mbca": partial(mbca.fill, textons=None),
    "pbp": pbp.fill,
    "group": group.fill,
    "pamse": pamse.fill,
    "criminisi": criminisi.fill,
}


def reach(name: str, model: FillModel, settings: FillSettings) -> int:
    """The halo, in px, that a tile needs."""
    around = search_reach(_patch_size(model, settings)) if name in _PATCH_METHODS else _PIXEL_REACH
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
    method = _PATCH_METHODS[name]
    if name == "mbca" and settings.blocks == "adaptive":
        textons = model.textons if model.textons.size else learn_textons([(image, mask | ~usable)])
        method = partial(mbca.fill, textons=textons)
    return fill_sections(
        method, image, mask, usable, _patch_size(model, settings), adapt=not settings.patch_size
    )


def _patch_size(model: FillModel, settings: FillSettings) -> int:
    """No larger than it takes to bridge the widest crack: smaller patches find closer matches."""
    bridging = min(model.patch_size, 2 * round(model.depth) + 3)
    return (settings.patch_size or max(bridging, _LEAST_PATCH)) | 1
