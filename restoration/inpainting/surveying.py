"""Fits the fill's model to a sample of the painting: classes of paint, patch size, crack width and depth."""

import cv2
import numpy as np

from restoration import mrf
from restoration.inpainting.model import FillModel
from restoration.inpainting.rims.blocks import steps_to
from restoration.inpainting.segment.damage import damage_threshold
from restoration.settings.fill import FillSettings
from restoration.windows import Window

_WINDOW = 256  # px
_GRID = 4  # windows along each side, at most
_PIXELS = 8000  # that the classes are fitted to
_PATCH_SIZES = range(7, 19, 2)  # the thesis uses 15 and 17 where cracks are far apart
_INTACT_SHARE = 0.35

Sample = tuple[np.ndarray, np.ndarray]


def sample_windows(area: Window) -> list[Window]:
    """One seeded window in each cell of a coarse grid over `area`, so that no passage is left out."""
    random = np.random.default_rng(0)
    rows, columns = (np.linspace(0, n, np.clip(n // _WINDOW, 1, _GRID) + 1).astype(int) for n in area.shape)
    windows = []
    for top, bottom in zip(rows[:-1] + area.top, rows[1:] + area.top, strict=True):
        for left, right in zip(columns[:-1] + area.left, columns[1:] + area.left, strict=True):
            y = int(random.integers(top, max(bottom - _WINDOW, top) + 1))
            x = int(random.integers(left, max(right - _WINDOW, left) + 1))
            windows.append(Window(y, x, y + _WINDOW, x + _WINDOW).clipped(area))
    return windows


def survey(samples: list[Sample], settings: FillSettings | None = None) -> FillModel:
    """Fit what all tiles of a painting must agree on.

    Parameters
    ----------
    samples : list of (image, mask)
        Unit images (rows, columns, C) of the `sample_windows`, each with a bool mask of the pixels that are
        not sound paint. Values under the masks are never read.
    settings : FillSettings, optional

    Returns
    -------
    FillModel
    """
    settings = settings or FillSettings()
    channels = samples[0][0].shape[2]
    if settings.literal_copy or settings.method != "segment":  # these filter whole windows
        samples = [(np.where(mask[..., None], np.float32(0), image), mask) for image, mask in samples]
    pixels = _paint_pixels(samples)
    if not len(pixels):
        pixels = np.full((1, channels), 0.5, np.float32)
    means, sigmas = mrf.fit_classes(pixels, settings.segments)
    painted = [(image, mask) for image, mask in samples if not mask.all()]
    return FillModel(
        colour=pixels.mean(0),
        means=means,
        sigmas=sigmas,
        damage_threshold=damage_threshold(painted if settings.literal_copy else []),
        patch_size=_patch_size([mask for _, mask in samples]),
        depth=max((_depth(mask) for _, mask in painted), default=0.0),
        textons=_textons(samples, settings),
        width=_width([mask for _, mask in painted]),
    )


def _paint_pixels(samples: list[Sample]) -> np.ndarray:
    random, chosen = np.random.default_rng(0), []
    for image, mask in samples:
        known = np.flatnonzero(~mask)
        known = random.choice(known, min(len(known), _PIXELS // len(samples) + 1), replace=False)
        chosen.append(image.reshape(-1, image.shape[2])[known])
    return np.concatenate(chosen)


def _patch_size(masks: list[np.ndarray]) -> int:
    """The largest size at which a fair share of the patches is free of cracks."""
    sampled, fitting = sum(mask[::2, ::2].size for mask in masks), []
    for size in _PATCH_SIZES:
        square = np.ones((size, size), np.uint8)
        cracked = sum(np.count_nonzero(cv2.dilate(mask.view(np.uint8), square)[::2, ::2]) for mask in masks)
        if sampled - cracked < _INTACT_SHARE * sampled:
            break
        fitting.append(size)
    return max(fitting, default=_PATCH_SIZES[0])


def _depth(mask: np.ndarray) -> float:
    return float(cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_C, 3).max())


def _width(masks: list[np.ndarray]) -> float:
    """The typical crack width in px: twice a mask's area over its outline, as the median over the windows."""
    outlines = [(np.count_nonzero(mask), np.count_nonzero(steps_to(~mask, 2) == 1)) for mask in masks]
    return float(np.median([2 * float(area / outline) for area, outline in outlines if outline] or [0.0]))


def _textons(samples: list[Sample], settings: FillSettings) -> np.ndarray:
    if (settings.method, settings.blocks) != ("mbca", "adaptive"):
        return np.empty((0, 0), np.float32)
    from restoration.context.textons import learn_textons

    return learn_textons(samples)
