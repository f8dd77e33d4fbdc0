"""Runs a patch method on one section of a picture after another, which bounds its memory.

Departures from the published method:
- The picture is filled in sections of up to 512 px. Each matches on those before it.
- Cracks are filled first and losses second, each with its own patch size, which the papers tune by hand.
"""

from collections.abc import Callable, Iterator

import numpy as np

from restoration.inpainting.membrane import membrane
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.scale import depths, find_losses, patch_size, search_reach
from restoration.inpainting.patches.sources import whole_patches
from restoration.windows import Window

_SECTION = 512  # px, at most
_DEEPEST = 128  # px of a loss's depth that widen the search
_WHOLE_SHARE = 0.02  # of the intact pixels must be the centre of a whole patch, or patches shrink


def fill_sections(
    method: Callable[[Canvas], None],
    image: np.ndarray,
    mask: np.ndarray,
    usable: np.ndarray,
    size: int | None,
    radius: int,
    crack_size: int,
) -> np.ndarray:
    """Cracks first, then losses, each at its own scale unless a patch `size` is given.

    A later section matches on the fills of earlier ones, so that a loss is continued across their border.
    What no patch can reach, for want of any whole source or of known pixels beside it, is filled smoothly.
    """
    image, missing, whole = image.copy(), mask.copy(), Window.whole(mask.shape)
    intact, losses = usable & ~mask, find_losses(mask)
    known = intact.copy()
    rounds = [(mask & ~losses, np.zeros_like(mask))] if size is None else []
    for holes, depth_of in (*rounds, (mask if size else losses, depths(losses))):
        for section in _sections(holes, known):
            depth = int(min(depth_of[section.slices].max(), _DEEPEST))
            window = section.grown(search_reach(size, radius + depth)).clipped(whole)
            part, inner = window.slices, section.within(window)
            wanted = holes[part] & missing[part]
            fitting = size | 1 if size else patch_size(_only(wanted, inner), intact[part], depth, crack_size)
            wanted = _only(wanted, section.grown(fitting // 2).clipped(whole).within(window))
            if canvas := _canvas(image[part], wanted, known[part], intact[part], fitting, radius + depth):
                method(canvas)
                done = (wanted & ~canvas.picture(canvas.missing))[inner]
                image[section.slices][done] = canvas.picture(canvas.paint)[inner][done]
                missing[section.slices][done], known[section.slices][done] = False, True
    return np.moveaxis(membrane(np.moveaxis(image, 2, 0).copy(), ~known), 0, 2) if missing.any() else image


def _sections(holes: np.ndarray, known: np.ndarray) -> Iterator[Window]:
    """The sections that hold `holes`, cropped to them. Those that touch a `known` pixel come first."""
    whole = Window.whole(holes.shape)
    side = -(-max(whole.shape) // -(-max(whole.shape) // _SECTION))
    pending = [_bounds(holes, section) for section in whole.tiles(side) if holes[section.slices].any()]
    while pending:
        section = max(pending, key=lambda section: known[section.grown(1).clipped(whole).slices].any())
        pending.remove(section)
        yield section


def _bounds(holes: np.ndarray, section: Window) -> Window:
    rows, columns = (np.flatnonzero(holes[section.slices].any(axis)).tolist() for axis in (1, 0))
    top, left = section.top, section.left
    return Window(top + rows[0], left + columns[0], top + rows[-1] + 1, left + columns[-1] + 1)


def _only(pixels: np.ndarray, part: tuple[slice, slice]) -> np.ndarray:
    kept = np.zeros_like(pixels)
    kept[part] = pixels[part]
    return kept


def _canvas(
    image: np.ndarray, missing: np.ndarray, known: np.ndarray, intact: np.ndarray, size: int, radius: int
) -> Canvas | None:
    """With the largest patch up to `size` that has sources. Deep in a loss, earlier fills are the sources."""
    for sources in (intact, known):
        for smaller in range(size, 2, -2):
            if whole_patches(sources, smaller).sum() > _WHOLE_SHARE * sources.sum():
                return Canvas(image, missing, known, sources, smaller, radius)
    return None
