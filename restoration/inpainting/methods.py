"""The one way into every fill method, and the guarantees that they share."""

import numpy as np

from restoration.inpainting import segment
from restoration.inpainting.model import FillModel
from restoration.settings.fill import FillSettings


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
) -> np.ndarray:
    """A copy of the unit `image` (rows, columns, C) with new paint where the bool `mask` is True.

    Values under the mask are never read. Pixels where `usable` is False are neither copied nor matched on.
    """
    result = np.array(image, np.float32, order="C")
    if not mask.any():
        return result
    usable = np.ones(mask.shape, bool) if usable is None else usable
    blank = mask | ~usable
    if blank.all():
        result[mask] = model.colour
        return result
    paint = result.copy()
    paint.reshape(mask.size, -1)[np.flatnonzero(blank)] = 0
    if settings.method == "segment":
        filled = segment.fill(paint, mask, model, settings, usable)
    else:
        from restoration.inpainting import papers

        filled = papers.fill(settings.method, paint, mask, model, settings, usable)
    rows, columns = np.nonzero(mask)
    result[rows, columns] = filled[rows, columns]
    return result
