"""The one way into every fill method, and the guarantees that they share."""

import numpy as np

from restoration.inpainting import segment
from restoration.inpainting.model import FillModel
from restoration.inpainting.rims import retone
from restoration.settings.fill import FillSettings
from restoration.windows import Window


def reach(model: FillModel, settings: FillSettings) -> int:
    """The halo, in px, that a tile needs on each side."""
    if settings.method == "segment":
        return segment.reach(model, settings)
    from restoration.inpainting import papers

    return papers.reach(settings.method, model, settings)


def fill(
    image: np.ndarray,
    mask: np.ndarray,
    model: FillModel,
    settings: FillSettings,
    *,
    usable: np.ndarray | None = None,
    rims: np.ndarray | None = None,
) -> np.ndarray:
    """A copy of the unit `image` (rows, columns, C) with new paint where the bool `mask` is True.

    Those of its pixels that are `rims` keep their paint and lose their tint. Values under the mask are read
    only if there are rims. Pixels where `usable` is False are neither copied nor matched on.
    """
    result = np.array(image, np.float32, order="C")
    if not mask.any():
        return result
    usable = np.ones(mask.shape, bool) if usable is None else usable
    rims = np.zeros_like(mask) if rims is None else rims & usable
    blank = (mask & ~rims) | ~usable
    if blank.all():
        result[mask] = model.colour
        return result
    local = settings.method == "segment"
    near = (_around(mask, blank, reach(model, settings)) if local else Window.whole(mask.shape)).slices
    mask, usable, rims = mask[near].copy(), usable[near].copy(), rims[near].copy()
    cracks = mask & ~rims
    # The fitted fill takes its tone from the paint around a hole, in the mask or not. The others copy it.
    fitted = local and not settings.literal_copy
    filled, tinted = retone(result[near], cracks, rims, usable, model.width, everywhere=fitted)
    if cracks.any() and local:
        filled = segment.fill(filled, cracks, model, settings, usable, tinted)
    elif cracks.any():
        from restoration.inpainting import papers

        paint = np.ascontiguousarray(filled)
        filled = np.where(
            cracks[..., None], papers.fill(settings.method, paint, cracks, model, settings, usable), filled
        )
    for c in range(result.shape[2]):
        np.copyto(result[*near, c], filled[..., c], where=mask)
    return result


def _around(mask: np.ndarray, blank: np.ndarray, halo: int) -> Window:
    """The marked pixels and their halo, or everything if that holds no paint.

    Many tiles are clean in part, and the segment fill's cost follows the area.
    """
    rows, columns = (np.flatnonzero(mask.any(axis)) for axis in (1, 0))
    whole = Window.whole(mask.shape)
    box = Window(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1).grown(halo).clipped(whole)
    return whole if blank[box.slices].all() else box
