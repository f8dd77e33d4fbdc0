"""Real cracks, from passages of plain paint in which every fine line is one.

There a ridge filter can label them. They are used where they lie, and are also lifted off their paint and
laid over other pictures, where no filter could.
"""

from collections import Counter
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator
from skimage.filters import apply_hysteresis_threshold
from skimage.morphology import remove_small_objects

from restoration.detection.growth import widen
from restoration.detection.lines.contrast import luminance
from restoration.synthetic.ageing import Wear
from restoration.synthetic.fields import between, blur
from restoration.windows import Window
from training.examples.cutting import Cut
from training.examples.mix import Mix
from training.works import Work

_ALONG, _ACROSS, _DIRECTIONS = 2.8, 0.75, 16  # the ridge filter; px
_FAINT, _WEAK, _STRONG = 2.0, 2.5, 4.2  # its response, in standard deviations of the paint's
_SPECK = 22  # px
_DEPTHS, _MOST_GAIN = (6 / 255, 40 / 255), 5  # of cracks that stay where they lie


@dataclass(frozen=True, eq=False)
class Passage:
    work: np.ndarray  # uint8 RGB
    window: Window  # in the work
    labels: np.ndarray  # uint8 planes, 0 or 255: core, damage, and where the filter cannot tell
    layer: np.ndarray  # float32 RGB: the scan less the paint around, on the cracks alone


def label(works: list[Work]) -> list[Passage]:
    return [_label(work.picture, window, bright) for work in works for window, bright in work.passages]


def _label(work: np.ndarray, window: Window, bright: bool) -> Passage:
    picture = work[window.slices] / np.float32(255)
    grey = luminance(picture) * (1 if bright else -1)
    responses = np.stack(
        [cv2.filter2D(grey, -1, _ridge(a)) for a in np.arange(_DIRECTIONS) / _DIRECTIONS * np.pi]
    )
    ridge = responses.max(0) / (1.48 * np.median(np.abs(responses)))
    on_line = grey > blur(grey, 1.5)
    core = apply_hysteresis_threshold(ridge * on_line, _WEAK, _STRONG)
    core = remove_small_objects(
        core | (widen(core) & on_line & (ridge > _WEAK)), max_size=_SPECK, connectivity=2
    )
    sound = (~core).astype(np.float32)[..., None]
    detail = picture - blur(picture * sound, 2.5) / (blur(sound, 2.5)[..., None] + 1e-4)
    depth = luminance(detail) * (1 if bright else -1)
    damage = core | (widen(core) & (depth > 0.25 * cv2.dilate(depth * core, np.ones((3, 3), np.uint8))))
    unknown = (ridge > _FAINT) & ~damage
    reach = np.minimum(2 * blur(core.astype(np.float32), 0.8) + core, 1)
    labels = np.dstack([core, damage, unknown]).astype(np.uint8) * 255
    return Passage(work, window, labels, detail * reach[..., None])


def _ridge(angle: float) -> np.ndarray:
    """The second derivative across an elongated Gaussian."""
    rows, columns = np.mgrid[-7:8, -7:8]
    along = (columns * np.cos(angle) + rows * np.sin(angle)) / _ALONG
    across = (rows * np.cos(angle) - columns * np.sin(angle)) / _ACROSS
    bell = np.exp(-(along**2 + across**2) / 2)
    weights = (1 - across**2) * bell
    weights -= bell * weights.sum() / bell.sum()
    return (weights / np.linalg.norm(weights)).astype(np.float32)


def in_place(rng: Generator, passages: list[Passage], mix: Mix) -> tuple[np.ndarray, np.ndarray]:
    """A view of a passage with its detail made weaker or stronger, and its three labels.

    Where the view is larger than the passage, it shows the work around, whose labels are unknown.
    """
    passage, reduction = _pick(rng, passages), _reduction(rng, mix)
    spare = max(round(mix.side * reduction) - min(passage.window.shape), 0)
    around = passage.window.grown(spare).clipped(Window.whole(passage.work.shape))
    labels = np.full((*around.shape, 3), (0, 0, 255), np.uint8)
    labels[passage.window.within(around)] = passage.labels
    cut = Cut.random(rng, around.shape, reduction, mix.side, turned=rng.random() < 0.3)
    picture = cut(passage.work[around.slices]) / np.float32(255)
    depth = np.abs(luminance(passage.layer))[passage.labels[..., 0] > 0].mean()
    picture += (min(between(rng, *_DEPTHS) / depth, _MOST_GAIN) - 1) * (picture - blur(picture, 6))
    if rng.random() < 0.25:  # dark cracks in light paint become bright ones in dark paint
        picture += 1 - 2 * luminance(picture)[..., None]
    return picture, cut(labels) > 127


def transplant(
    rng: Generator, picture: np.ndarray, texture: float, passages: list[Passage], mix: Mix
) -> Wear:
    """Lay the cracks of one of the passages, mirrored out to its size, over `picture` in place."""
    passage, reduction = _pick(rng, passages), _reduction(rng, mix)
    spare = max(round(1.3 * mix.side * reduction) - len(passage.layer), 0)
    layer, labels = (
        np.pad(planes, ((0, spare), (0, spare), (0, 0)), "symmetric")
        for planes in (passage.layer, passage.labels)
    )
    cut = Cut.random(rng, layer.shape, reduction, mix.side, turned=rng.random() < 0.5)
    layer, cover = cut(layer), cut(labels[..., 0]) / np.float32(255)
    core = cover > 0.5
    if core.any():
        grey = luminance(layer)
        layer += rng.uniform(0.3, 1) * (grey[..., None] - layer)  # its colour is largely noise
        lightness = float(np.median(picture[::8, ::8]))
        darkens = rng.random() < (0.2 if lightness < 0.3 else 0.85)
        room = lightness if darkens else 1 - lightness
        depth = min(max(6 / 255, 3 * texture) * between(rng, 1, mix.deepest), 0.5 * room)
        layer *= (
            (-depth if darkens else depth) * np.sign(grey[core].sum()) / (np.abs(grey[core]).mean() + 1e-4)
        )
        picture += layer * ((picture + 0.1) / (lightness + 0.1) if darkens else 1)
    return Wear(core.astype(np.float32), np.zeros_like(cover), core)


def _pick(rng: Generator, passages: list[Passage]) -> Passage:
    """A work with many passages must not drown out the others."""
    counts = Counter(id(passage.work) for passage in passages)
    chances = np.array([counts[id(passage.work)] ** -0.5 for passage in passages])
    return passages[rng.choice(len(passages), p=chances / chances.sum())]


def _reduction(rng: Generator, mix: Mix) -> float:
    return 1 if rng.random() < 0.45 else between(rng, 1 / mix.enlargement, 1)
