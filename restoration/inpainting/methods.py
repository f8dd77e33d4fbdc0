"""The one way into every fill method, and the guarantees that they share."""

import numpy as np

from restoration.inpainting import segment
from restoration.inpainting.model import FillModel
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
    local = settings.method == "segment"
    near = (_around(mask, blank, reach(model, settings)) if local else Window.whole(mask.shape)).slices
    paint, mask, usable = result[near].copy(), mask[near].copy(), usable[near].copy()
    paint.reshape(mask.size, -1)[np.flatnonzero(blank[near])] = 0
    if local:
        filled = segment.fill(paint, mask, model, settings, usable)
    else:
        from restoration.inpainting import papers

        filled = papers.fill(settings.method, paint, mask, model, settings, usable)
    rows, columns = np.nonzero(mask)
    result[near][rows, columns] = filled[rows, columns]
    return result


def _around(mask: np.ndarray, blank: np.ndarray, halo: int) -> Window:
    """The marked pixels and their halo, or everything if that holds no paint.

    Many tiles are clean in part, and the segment fill's cost follows the area.
    """
    rows, columns = (np.flatnonzero(mask.any(axis)) for axis in (1, 0))
    whole = Window.whole(mask.shape)
    box = Window(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1).grown(halo).clipped(whole)
    return whole if blank[box.slices].all() else box
