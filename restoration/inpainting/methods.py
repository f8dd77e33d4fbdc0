"""The entry point of all fills: it retones the rims, calls the method, and writes only masked pixels."""

import numpy as np

from restoration.inpainting import segment
from restoration.inpainting.cells import CELL
from restoration.inpainting.model import FillModel
from restoration.inpainting.rims import retone
from restoration.settings.fill import FillSettings
from restoration.windows import Window


def reach(model: FillModel, settings: FillSettings) -> int:
    """The halo in px that `fill` needs on each side of a tile, given the same `model` and `settings`."""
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
    """Fill the masked pixels of one tile.

    Parameters
    ----------
    image : ndarray of float, (rows, columns, C)
        A unit image of the tile with its halo. Values under the mask are read only if there are rims.
    mask : ndarray of bool, (rows, columns)
        The pixels to change.
    model : FillModel
        From `survey`.
    settings : FillSettings
    usable : ndarray of bool, optional
        Where it is False, pixels are neither copied nor matched on.
    rims : ndarray of bool, optional
        The part of `mask` that keeps its paint and only loses its tint.

    Returns
    -------
    ndarray of float32, (rows, columns, C)
        A copy of `image` that differs only under `mask`.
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
    places = np.flatnonzero(mask)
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
    pixels = np.flatnonzero(mask)
    for c in range(result.shape[2]):
        result.reshape(-1, result.shape[2])[:, c][places] = filled.reshape(mask.size, -1)[:, c][pixels]
    return result


def _around(mask: np.ndarray, blank: np.ndarray, halo: int) -> Window:
    """The marked pixels and their halo, or everything if that holds no paint.

    Many tiles are clean in part, and the segment fill's cost follows the area.
    """
    rows, columns = (np.flatnonzero(mask.any(axis)) for axis in (1, 0))
    whole = Window.whole(mask.shape)
    box = Window(rows[0], columns[0], rows[-1] + 1, columns[-1] + 1).grown(halo).aligned(CELL).clipped(whole)
    return whole if blank[box.slices].all() else box
