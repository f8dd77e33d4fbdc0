"""The segment fill: kriges each hole, then adds the grain of a matching patch from the same class of paint.

The patch matching is that of thesis 6.6. With `literal_copy`, the patches are copied unchanged, as there.

Departures from the published method:
- Any number of segments constrain the search, not just the background of two: a painting has many. They are
  found on the estimate, so holes have a class too, and at half the resolution unless the copy is literal.
- Patches have 7 to 17 px, the largest size at which 35 % are free of cracks, to follow the cracks' spacing.
- The search reaches 7 px, or 23 to 27 px for a literal copy: a tile needs a bounded halo, and nearby paint
  has the right grain. The middle of a wide hole copies from copies.
"""

from typing import NamedTuple

import cv2
import numpy as np

from restoration import mrf
from restoration.inpainting.cells import grey_of
from restoration.inpainting.membrane import halved
from restoration.inpainting.model import FillModel
from restoration.inpainting.segment.damage import damaged_pixels
from restoration.inpainting.segment.edges import sharpen_edges
from restoration.inpainting.segment.estimate import distance_to, estimate
from restoration.inpainting.segment.grain import add_grain
from restoration.inpainting.segment.matching import find_sources
from restoration.settings.fill import FillSettings

_LEAST_REACH = 32  # px: the kriging's radius, and most of its covariances' weight
_GRAIN_RADIUS = 7  # px; a row of so few candidates is compared at once
_DEEPEST = 48  # px; the middle of a wider loss is filled from whatever side a tile sees


class Steps(NamedTuple):
    """The three ideas of thesis 6.6.1. Only the ablation sets them, to measure what each adds."""

    damage_exclusion: bool | None = None  # None: with the thesis's literal copy; it harms the fitted fill
    segment_constraint: bool = True
    adaptive_size: bool = True


def reach(model: FillModel, settings: FillSettings) -> int:
    return max(_LEAST_REACH, sum(_search(model, settings))) + 2 * int(min(model.depth, _DEEPEST))


def fill(
    image: np.ndarray,
    mask: np.ndarray,
    model: FillModel,
    settings: FillSettings,
    usable: np.ndarray,
    tinted: np.ndarray,
    steps: Steps = Steps(),  # noqa: B008
) -> np.ndarray:
    """Fill the `mask` of a unit `image` (rows, columns, C), and return the filled copy.

    The other maps are bool (rows, columns). Only `usable` pixels are read. `tinted` pixels have been retoned,
    and get less weight in the estimate.
    """
    planes = np.ascontiguousarray(np.moveaxis(image, 2, 0))
    holes = mask | ~usable
    if settings.literal_copy if steps.damage_exclusion is None else steps.damage_exclusion:
        holes |= damaged_pixels(planes, holes, model.damage_threshold)
    depth = distance_to(~holes)
    planes = estimate(planes, holes, mask, tinted, depth=depth)
    sharpen_edges(planes, holes, mask)
    if settings.texture > 0 or settings.literal_copy:
        labels = (
            _segments(planes, model, settings) if steps.segment_constraint else np.zeros(mask.shape, np.uint8)
        )
        guide = planes if settings.literal_copy else _pattern(planes)
        size, radius = _search(model, settings)
        targets, sources = find_sources(
            guide, mask, depth, labels, size, radius, adaptive=steps.adaptive_size
        )
        if settings.literal_copy:
            planes.reshape(len(planes), -1)[:, targets] = image.reshape(mask.size, -1)[sources].T
        else:
            add_grain(planes, targets, sources, depth, settings.texture)
    # Out of range only as far as the paint itself is, as a float scan may be.
    np.clip(planes, min(image.min(), 0), max(image.max(), 1), out=planes)
    return np.moveaxis(planes, 0, 2)


def _search(model: FillModel, settings: FillSettings) -> tuple[int, int]:
    """Patch size and search radius. A literal copy has to match in everything, so it looks further."""
    size = settings.patch_size or model.patch_size
    return size, max(size // 2 + 5, 9) + 14 if settings.literal_copy else _GRAIN_RADIUS


def _segments(planes: np.ndarray, model: FillModel, settings: FillSettings) -> np.ndarray:
    """The class of paint of each pixel. Unless the copy is literal, half the resolution is enough."""
    shape, step = planes.shape[1:], 1 if settings.literal_copy else 2
    image = np.moveaxis(planes if step == 1 else halved(planes, np.zeros(shape, bool))[0], 0, 2)
    labels = mrf.segment(image, model.means, model.sigmas, iterations=2, inference=settings.inference)
    return labels.repeat(step, 1).repeat(step, 0)[: shape[0], : shape[1]]


def _pattern(planes: np.ndarray) -> np.ndarray:
    """The plane on which patches are matched: grey less most of its local mean, since tone is not copied."""
    grey = grey_of(planes)
    return cv2.scaleAdd(cv2.blur(grey, (11, 11)), -0.8, grey, dst=grey)[None]
