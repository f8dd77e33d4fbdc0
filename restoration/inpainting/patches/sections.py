"""Runs a patch method on one section of a picture after another, which bounds its memory."""

from collections.abc import Callable

import cv2
import numpy as np

from restoration.context.blocks import CELL
from restoration.inpainting.membrane import membrane
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.sources import RADIUS, whole_patches
from restoration.windows import Window

_SECTION = 512  # px, at most
_WHOLE_SHARE = 0.02  # of the intact pixels must be the centre of a whole patch, or patches shrink
_LOCAL_SHARE = 0.06  # the same around nine in ten missing pixels, where the size is ours to choose
_LEAST_ADAPTED = 5  # px
_MOSTLY_PAINT = 0.5  # share of intact pixels around a missing one; less is a loss


def search_reach(size: int) -> int:
    return (RADIUS + 1) * CELL + size // 2


def fill_sections(
    method: Callable[[Canvas], None],
    image: np.ndarray,
    mask: np.ndarray,
    usable: np.ndarray,
    size: int,
    *,
    adapt: bool,
) -> np.ndarray:
    """A later section matches on the fills of earlier ones, so that a loss is continued across their border.

    With `adapt`, `size` is only the largest that a section may use.
    What no patch can reach, for want of any whole source or of known pixels beside it, is filled smoothly.
    """
    image, missing, whole = image.copy(), mask.copy(), Window.whole(mask.shape)
    intact = usable & ~mask
    known = intact.copy()
    side = -(-max(whole.shape) // -(-max(whole.shape) // _SECTION))
    pending = [section for section in whole.tiles(side) if mask[section.slices].any()]
    while pending:
        section = max(pending, key=lambda section: known[section.grown(1).clipped(whole).slices].any())
        pending.remove(section)
        window = section.grown(search_reach(size)).clipped(whole)
        wanted = np.zeros(window.shape, bool)
        wanted[section.grown(size // 2).clipped(whole).within(window)] = True
        part, inner = window.slices, section.within(window)
        wanted &= missing[part]
        fitting = _adapted_size(wanted, intact[part], size) if adapt else size
        canvas = _canvas(image[part], wanted, known[part], intact[part], fitting)
        if canvas:
            method(canvas)
            done = missing[section.slices] & ~canvas.picture(canvas.missing)[inner]
            image[section.slices][done] = canvas.picture(canvas.paint)[inner][done]
            missing[section.slices][done], known[section.slices][done] = False, True
    return np.moveaxis(membrane(np.moveaxis(image, 2, 0).copy(), ~known), 0, 2) if missing.any() else image


def _adapted_size(missing: np.ndarray, intact: np.ndarray, size: int) -> int:
    """Cracked flesh beside a sound dark robe must have sources of its own, or it is filled with robe."""

    def share_around(pixels: np.ndarray) -> np.ndarray:
        return cv2.blur(pixels.astype(np.float32), (CELL, CELL))[missing]

    paint = share_around(intact)
    while size > _LEAST_ADAPTED:
        starved = share_around(whole_patches(intact, size)) < _LOCAL_SHARE * paint
        if (
            10 * starved[paint > _MOSTLY_PAINT].sum() <= (paint > _MOSTLY_PAINT).sum()
        ):  # amid a loss, no size has sources
            break
        size -= 2
    return size


def _canvas(
    image: np.ndarray, missing: np.ndarray, known: np.ndarray, intact: np.ndarray, size: int
) -> Canvas | None:
    """With the largest patch up to `size` that has sources. Deep in a loss, earlier fills are the sources."""
    for sources in (intact, known):
        for smaller in range(size, 2, -2):
            if whole_patches(sources, smaller).sum() > _WHOLE_SHARE * sources.sum():
                return Canvas(image, missing, known, sources, smaller)
    return None
