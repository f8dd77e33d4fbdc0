"""Pictures without cracks: all that is in them is the artist's."""

from functools import partial

import cv2
import numpy as np
from numpy.random import Generator
from skimage.morphology import skeletonize

from restoration.detection.lines.contrast import luminance
from restoration.synthetic import fields, linework, passages
from restoration.synthetic.cases import random_painting
from restoration.synthetic.fields import between, blur, lay, noise, pigment
from training.examples import contours, lines, mining
from training.examples.cutting import Cut, recoloured
from training.examples.mix import Mix
from training.works import Work, of_kind


def intact(rng: Generator, works: list[Work], mix: Mix) -> np.ndarray:
    """float32 RGB, `mix.side` px square."""
    side, source = mix.side, rng.choice(["paint", "calm", "ink", "simulated"], p=mix.sources)
    if source == "simulated":
        return random_painting(rng, (side, side))
    if source == "ink":
        picture = _view(rng, of_kind(works, "ink"), between(rng, 0.9, mix.reduction), side, tries=3)
        return _on_other_paper(rng, picture)
    if rng.random() < mix.mined and any(work.hard for work in works):
        picture = _hard(rng, works, side)
    elif source == "calm":
        picture = _calm(rng, of_kind(works, "paint"), side)
    else:
        # Reducing a painting turns its brushwork into fine lines, and hides what cracks it has.
        reduction = 1 if rng.random() < 0.3 else between(rng, 0.55, mix.reduction)
        picture = _view(rng, of_kind(works, "paint"), reduction, side, tries=rng.choice([1, 1, 4]))
        picture = recoloured(rng, _crisper(rng, picture) if rng.random() < mix.sharpened else picture)
    if rng.random() < mix.retraced:
        contours.retraced(rng, picture)
    if rng.random() < mix.lines:
        add_lines(rng, picture, works, mix)
    if rng.random() < 0.15:
        passages.surface(rng, picture)
    return np.clip(picture, 0, 1)


def add_lines(rng: Generator, picture: np.ndarray, works: list[Work], mix: Mix) -> None:
    """Draw real or simulated lines over `picture`, in place."""
    for _ in range(rng.choice([1, 1, 2])):
        if rng.random() < mix.inked:
            lines.lay_lines(rng, picture, _ink(rng, works, len(picture)))
        else:
            layers, chances = zip(*_LINES, strict=True)
            layers[rng.choice(len(layers), p=np.divide(chances, sum(chances)))](rng, picture)


# Each kind of simulated line, and how often it is drawn.
_LINES = (
    (lines.strings, 8), (lines.whiskers, 5), (lines.outlines, 5), (lines.fur, 8), (lines.curls, 6),
    (lines.leaves, 4), (linework.hair, 3), (partial(linework.lettering, page=0), 3), (linework.drawing, 1),
    (linework.eyes, 1), (linework.ornament, 1), (linework.twigs, 1), (linework.scrollwork, 1),
    (linework.joinery, 0.7), (linework.hatching, 0.7),
    (contours.rims, 7), (contours.accents, 3), (contours.dragged, 3), (contours.hems, 4),
    (contours.margins, 2), (lines.wisps, 9), (lines.constructions, 6),
)  # fmt: skip


def _view(rng: Generator, works: list[Work], reduction: float, side: int, *, tries: int) -> np.ndarray:
    """The busiest of some random views of one work. A larger work is drawn more often."""
    sizes = np.sqrt([work.picture.size for work in works])
    picture, turned = works[rng.choice(len(works), p=sizes / sizes.sum())].picture, rng.random() < 0.3
    cuts = [Cut.random(rng, picture.shape, reduction, side, turned=turned) for _ in range(tries)]
    view = max(cuts, key=lambda cut: _busyness(cut.source(picture)))(picture) / np.float32(255)
    return view[:, ::-1].copy() if rng.random() < 0.5 else view


def _hard(rng: Generator, works: list[Work], side: int) -> np.ndarray:
    """A view of a place whose paint misleads the network, at times with its light and dark exchanged."""
    places = [(work, place) for work in works for place in work.hard]
    chances = np.sqrt([place.harm / np.sqrt(len(work.hard)) for work, place in places])
    work, place = places[rng.choice(len(places), p=chances / chances.sum())]
    shape, reduction = work.picture.shape, mining.REDUCTION * between(rng, 0.55, 1.5)
    cut = Cut.random(rng, shape, reduction, side, turned=rng.random() < 0.4)
    picture = cut.centred(*(place[:2] + rng.normal(0, side / 6, 2)), shape)(work.picture) / np.float32(255)
    picture = picture[:, ::-1].copy() if rng.random() < 0.5 else picture
    if work.kind == "ink":
        return _on_other_paper(rng, picture)
    if rng.random() < 0.3:
        picture += 1 - 2 * luminance(picture)[..., None]
    return recoloured(rng, _crisper(rng, picture) if rng.random() < 0.7 else picture)


def _crisper(rng: Generator, picture: np.ndarray) -> np.ndarray:
    """As through a better lens: real painted lines become as sharp as cracks, and mislead the network."""
    return picture + between(rng, 0.4, 2) * (picture - blur(picture, between(rng, 0.8, 2.5)))


def _calm(rng: Generator, works: list[Work], side: int) -> np.ndarray:
    """The smooth flesh, skies and shadows of a close view, where most real cracks lie."""
    picture = _view(rng, works, between(rng, 0.25, 1), side, tries=1)
    soft = blur(picture, between(rng, 2, 8))
    picture = recoloured(rng, soft + between(rng, 0.15, 1) * (picture - soft))
    if rng.random() < 0.2:
        _grains(rng, picture)
    if rng.random() < 0.3:
        picture *= between(rng, 0.08, 0.3) / max(float(picture.mean()), 0.2)
    return picture


def _grains(rng: Generator, picture: np.ndarray) -> None:
    """Particles of pigment, as a macro lens shows them."""
    shape = picture.shape[:2]
    for _ in range(rng.integers(2, 6)):
        field = noise(rng, shape, between(rng, 2, 12)) + 0.4 * noise(rng, shape, between(rng, 10, 60))
        lay(picture, pigment(rng), np.clip(field - rng.uniform(0.8, 2.4), 0, 1) * between(rng, 0.2, 1.2))


def _busyness(view: np.ndarray) -> float:
    rows = view[::16, :, 1].astype(np.float32)
    return float(np.abs(2 * rows[:, 3:-3] - rows[:, :-6] - rows[:, 6:]).mean())


def _ink(rng: Generator, works: list[Work], side: int) -> np.ndarray:
    """How much of each pixel a real drawing's ink covers."""
    grey = _view(rng, of_kind(works, "ink"), between(rng, 1, 4.5), side, tries=rng.choice([1, 2]))[..., 1]
    paper = np.quantile(grey[::4, ::4], 0.85)
    cover = np.clip((1 - grey / (paper + 0.01) - 0.1) / 0.7, 0, 1).astype(np.float32)
    if rng.random() < 0.3:  # a finer pen
        cover = cv2.erode(cover, np.ones((2, 2), np.uint8))
    elif rng.random() < 0.4:  # an even one, as fine as a crack
        cover = np.minimum(2 * blur(skeletonize(cover > 0.4).astype(np.float32), between(rng, 0.5, 1)), 1)
    return cover * fields.passage(rng, cover.shape, rng.uniform(0.3, 1.5), 0.3)


def _on_other_paper(rng: Generator, picture: np.ndarray) -> np.ndarray:
    """Also as chalk, which is soft and catches on the paper's tooth, and as white heightening."""
    if rng.random() < 0.35:
        return recoloured(rng, picture)
    cover = np.clip(1 - picture[..., 1] / (np.quantile(picture[::4, ::4, 1], 0.9) + 0.01), 0, 1)
    if rng.random() < 0.5:
        tooth = 1 + between(rng, 0.1, 0.5) * noise(rng, cover.shape, between(rng, 1.2, 4))
        cover = blur(cover, rng.uniform(0.3, 1.2)) * np.maximum(tooth, 0)
    paper, ink = rng.uniform(0.5, 0.95), rng.uniform(0.05, 0.4)
    if rng.random() < 0.2:
        paper, ink = ink, paper
    support = np.full(picture.shape, pigment(rng, paper), np.float32)
    passages.surface(rng, support)
    lay(support, pigment(rng, ink), cover * between(rng, 0.3, 1.1))
    return np.clip(support, 0, 1)
