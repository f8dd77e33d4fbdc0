"""Pictures without cracks: all that is in them is the artist's."""

from functools import partial

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic import fields, linework, passages
from restoration.synthetic.cases import random_painting
from restoration.synthetic.fields import between, blur, lay, noise, pigment
from training.examples import contours, lines
from training.examples.cutting import SHAPE, Cut, recoloured
from training.works import Work, of_kind


def intact(rng: Generator, works: list[Work]) -> np.ndarray:
    """float32 RGB of SHAPE."""
    source = rng.choice(["paint", "calm", "ink", "simulated"], p=[0.52, 0.25, 0.17, 0.06])
    if source == "simulated":
        return random_painting(rng, SHAPE)
    if source == "ink":
        picture = _view(rng, of_kind(works, "ink"), between(rng, 0.9, 5), tries=3)
        return _on_other_paper(rng, picture)
    if source == "calm":
        picture = _calm(rng, of_kind(works, "paint"))
    else:
        # Reducing a painting turns its brushwork into fine lines, and hides what cracks it has.
        reduction = 1 if rng.random() < 0.3 else between(rng, 0.55, 5)
        picture = recoloured(rng, _view(rng, of_kind(works, "paint"), reduction, tries=rng.choice([1, 1, 4])))
    if rng.random() < 0.58:
        add_lines(rng, picture, works)
    if rng.random() < 0.15:
        passages.surface(rng, picture)
    return np.clip(picture, 0, 1)


def add_lines(rng: Generator, picture: np.ndarray, works: list[Work]) -> None:
    """Draw real or simulated lines over `picture`, in place."""
    for _ in range(rng.choice([1, 1, 2])):
        if rng.random() < 0.2:
            lines.lay_lines(rng, picture, _ink(rng, works))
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


def _view(rng: Generator, works: list[Work], reduction: float, *, tries: int) -> np.ndarray:
    """The busiest of some random views of one work."""
    picture, turned = works[rng.integers(len(works))].picture, rng.random() < 0.3
    cuts = [Cut.random(rng, picture.shape, reduction, turned=turned) for _ in range(tries)]
    return max(cuts, key=lambda cut: _busyness(cut.source(picture)))(picture) / np.float32(255)


def _calm(rng: Generator, works: list[Work]) -> np.ndarray:
    """The smooth flesh, skies and shadows of a close view, where most real cracks lie."""
    picture = _view(rng, works, between(rng, 0.25, 1), tries=1)
    soft = blur(picture, between(rng, 2, 8))
    picture = recoloured(rng, soft + between(rng, 0.15, 1) * (picture - soft))
    if rng.random() < 0.2:
        _grains(rng, picture)
    if rng.random() < 0.3:
        picture *= between(rng, 0.08, 0.3) / max(float(picture.mean()), 0.2)
    return picture


def _grains(rng: Generator, picture: np.ndarray) -> None:
    """Particles of pigment, as a macro lens shows them."""
    for _ in range(rng.integers(2, 6)):
        field = noise(rng, SHAPE, between(rng, 2, 12)) + 0.4 * noise(rng, SHAPE, between(rng, 10, 60))
        lay(picture, pigment(rng), np.clip(field - rng.uniform(0.8, 2.4), 0, 1) * between(rng, 0.2, 1.2))


def _busyness(view: np.ndarray) -> float:
    rows = view[::16, :, 1].astype(np.float32)
    return float(np.abs(2 * rows[:, 3:-3] - rows[:, :-6] - rows[:, 6:]).mean())


def _ink(rng: Generator, works: list[Work]) -> np.ndarray:
    """How much of each pixel a real drawing's ink covers."""
    grey = _view(rng, of_kind(works, "ink"), between(rng, 1, 4.5), tries=rng.choice([1, 2]))[..., 1]
    paper = np.quantile(grey[::4, ::4], 0.85)
    cover = np.clip((1 - grey / (paper + 0.01) - 0.1) / 0.7, 0, 1).astype(np.float32)
    if rng.random() < 0.3:  # a finer pen
        cover = cv2.erode(cover, np.ones((2, 2), np.uint8))
    return cover * fields.passage(rng, SHAPE, rng.uniform(0.3, 1.5), 0.3)


def _on_other_paper(rng: Generator, picture: np.ndarray) -> np.ndarray:
    """Also as chalk, which is soft and catches on the paper's tooth, and as white heightening."""
    if rng.random() < 0.35:
        return recoloured(rng, picture)
    cover = np.clip(1 - picture[..., 1] / (np.quantile(picture[::4, ::4, 1], 0.9) + 0.01), 0, 1)
    if rng.random() < 0.5:
        tooth = 1 + between(rng, 0.1, 0.5) * noise(rng, SHAPE, between(rng, 1.2, 4))
        cover = blur(cover, rng.uniform(0.3, 1.2)) * np.maximum(tooth, 0)
    paper, ink = rng.uniform(0.5, 0.95), rng.uniform(0.05, 0.4)
    if rng.random() < 0.2:
        paper, ink = ink, paper
    sheet = np.full((*SHAPE, 3), pigment(rng, paper), np.float32)
    passages.surface(rng, sheet)
    lay(sheet, pigment(rng, ink), cover * between(rng, 0.3, 1.1))
    return np.clip(sheet, 0, 1)
