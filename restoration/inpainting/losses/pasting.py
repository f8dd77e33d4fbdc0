"""Renders a window of a planned loss at full resolution. No pixel depends on the window."""

import numpy as np
from scipy import ndimage

from restoration.inpainting.losses.finding import Loss
from restoration.inpainting.losses.planning import Plan, ReadPaint
from restoration.kinds import GIVEN, masked, replaced
from restoration.windows import Window

_PART = 256  # px of the scan that are rendered at a time


def paste_loss(
    paint: np.ndarray, kinds: np.ndarray, window: Window, loss: Loss, plan: Plan, read: ReadPaint
) -> None:
    """Write the loss's fill into `paint` (rows, columns, C) and `kinds`, which cover `window`.

    A pixel is its source plus the smooth change of tone that the plan found. It takes its source's kind too:
    a crack that is to be filled there is left to the fill of cracks here, and one that is kept runs on.
    """
    for part in loss.box.clipped(window).clipped(loss.window).tiles(_PART):
        at = part.within(window)
        rows, columns = (np.arange(s.start, s.stop) >> loss.halvings for s in part.within(loss.window))
        y, x = np.nonzero(replaced(kinds[at]) & loss.covers(part) & plan.hole[np.ix_(rows, columns)])
        offsets = np.ascontiguousarray(plan.offsets[rows[y], columns[x]])
        _, firsts, groups = np.unique(offsets.view(np.int32).ravel(), return_index=True, return_inverse=True)
        for group, first in enumerate(firsts):
            ys, xs = y[groups == group], x[groups == group]
            pixels = np.stack([ys + part.top, xs + part.left])
            paint[at][ys, xs], kinds[at][ys, xs] = _copied(pixels, offsets[first], loss, plan, read)


def _copied(
    pixels: np.ndarray, offset: np.ndarray, loss: Loss, plan: Plan, read: ReadPaint
) -> tuple[np.ndarray, np.ndarray]:
    """The paint (n, C) and the kinds (n,) of `pixels` (2, n) of the scan that share an offset in the plan."""
    tone = _planned(pixels, loss, plan)
    if not offset.any():
        return tone, np.zeros(len(tone), np.uint8)
    sources = pixels + (offset.astype(np.intp)[:, None] << loss.halvings)
    corner = sources.min(1)
    window = Window(*corner.tolist(), *(sources.max(1) + 1).tolist())
    paint, kinds, usable = (values[*(sources - corner[:, None])] for values in read(window))
    detail = np.where(usable[:, None], paint - _planned(sources, loss, plan), 0)
    copied = np.clip(tone + plan.contrast * detail, np.minimum(tone, 0), np.maximum(tone, 1))
    return copied, np.where(usable, kinds * masked(kinds), GIVEN)


def _planned(pixels: np.ndarray, loss: Loss, plan: Plan) -> np.ndarray:
    """(n, C): the plan's picture, interpolated at `pixels` (2, n) of the scan."""
    places = (pixels - np.array(loss.window[:2])[:, None] + 0.5) / 2**loss.halvings - 0.5
    planes = np.moveaxis(plan.paint, 2, 0)
    return np.stack([ndimage.map_coordinates(x, places, order=1, mode="nearest") for x in planes], axis=1)
