"""Broad paint: grounds, forms, brushwork and surface. Each function paints into a picture in place."""

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic import fields
from restoration.synthetic.fields import between, blur, lay, noise, passage, pigment
from restoration.synthetic.strokes import arc, draw


def ground(rng: Generator, shape: fields.Shape) -> np.ndarray:
    picture = np.empty((*shape, 3), np.float32)
    picture[:] = pigment(rng, rng.uniform(0.05, 0.25) if rng.random() < 0.2 else None)
    lay(picture, pigment(rng), passage(rng, shape, rng.uniform(0, 0.6), between(rng, 0.5, 4)))
    return picture


def form(rng: Generator, picture: np.ndarray) -> None:
    """A shape with a hard or soft edge, sometimes outlined or rimmed with light."""
    shape = picture.shape[:2]
    size = between(rng, 25, 220)
    if rng.random() < 0.25:
        across = fields.axes(rng, shape, rng.choice([0, np.pi / 2, rng.uniform(0, 3)]), between(rng, 0.1, 4))[
            1
        ]
        depth = between(rng, 2, 90) - np.abs(across - float(rng.choice(across.ravel())))
    else:
        field = noise(rng, shape, size) - rng.uniform(0, 1.2)
        depth = field / (np.hypot(*np.gradient(field)) + 0.3 / size)
    depth = depth + between(rng, 0.02, 1.5) * noise(rng, shape, between(rng, 2, 12))
    lay(picture, pigment(rng), np.clip(depth / between(rng, 1, 12) + 0.5, 0, 1) * rng.uniform(0.4, 1.2))
    for _ in range(rng.choice(3, p=[0.5, 0.3, 0.2])):
        depth = depth + rng.normal(0, 2.5)
        width = between(rng, 1.2, 7) * (1 + 0.3 * noise(rng, shape, 30))
        line = blur(np.clip(width / 2 + 0.5 - np.abs(depth), 0, 1), rng.uniform(0.3, 1.2))
        colour = pigment(rng, rng.uniform(0.03, 0.3) if rng.random() < 0.55 else rng.uniform(0.6, 1))
        lay(picture, colour, line * rng.uniform(0.2, 1) * passage(rng, shape, rng.uniform(0.5, 1.2), 0.6))


def folds(rng: Generator, picture: np.ndarray) -> None:
    """Drapery: long creases that are soft on one side at least."""
    shape = picture.shape[:2]
    wave = fields.streaks(rng, shape, rng.uniform(0, 3), between(rng, 8, 50), between(rng, 60, 300), 10)
    shade = blur(np.abs(wave) ** 0.7 if rng.random() < 0.5 else wave % 1.5, rng.uniform(0.8, 2.5)) - 0.7
    picture *= 1 + (rng.uniform(-0.5, 0.5) * shade * passage(rng, shape, rng.uniform(0.3, 1.2)))[..., None]


def brushwork(rng: Generator, picture: np.ndarray) -> None:
    """Loaded strokes, some dry and some standing in relief."""
    shape = picture.shape[:2]
    size, angle, light = between(rng, 3, 24), rng.uniform(0, 6), rng.uniform(0, 6)
    impasto = between(rng, 0.1, 1.0) * (rng.random() < 0.45)
    for _ in range(rng.integers(2, 5)):
        angle += rng.normal(0, 0.7)
        count = int(shape[0] * shape[1] / size**2 / between(rng, 12, 80)) + 1
        marks = [
            arc(
                place[0],
                place[1],
                rng.normal(angle, 0.3),
                size * rng.uniform(2, 10),
                rng.normal(0, 0.7),
                0.1,
                size,
                1.0,
            )
            for place in rng.random((count, 2)) * shape
        ]
        bristles = fields.streaks(rng, shape, angle, between(rng, 1.3, 4), between(rng, 8, 50), 6)
        cover = blur(draw(shape, marks), rng.uniform(0, 1.3)) * np.clip(
            1 + rng.uniform(0, 0.5) * bristles, 0, 1.3
        )
        lay(picture, pigment(rng), cover * rng.uniform(0.2, 1))
        picture += impasto * 0.6 * fields.relief(blur(cover * (1 + 0.3 * bristles), 0.7), light)[..., None]


def foliage(rng: Generator, picture: np.ndarray) -> None:
    """Crowded dabs, whose gaps look like a crack network."""
    shape = picture.shape[:2]
    where, size = passage(rng, shape, rng.uniform(0.3, 1.1), 0.5), between(rng, 1.5, 8)
    if rng.random() < 0.6:
        lay(picture, pigment(rng, rng.uniform(0.03, 0.25)), where)
    for _ in range(rng.integers(1, 4)):
        crowd = noise(rng, shape, size) + rng.uniform(0, 0.8) * noise(rng, shape, size * 6) + 3 * (where - 1)
        cover = np.clip((crowd - rng.uniform(-0.3, 1.5)) * between(rng, 0.7, 5), 0, 1)
        lay(picture, pigment(rng), cover * rng.uniform(0.3, 1))


def _marks(rng: Generator, shape: fields.Shape, width: float, cover: float, stray: float) -> np.ndarray:
    """Short bent marks of about one width, over about `cover` of the picture."""
    length, angle = width * between(rng, 2, 9), rng.uniform(0, 6)
    sizes = np.exp(rng.normal(0, 0.35, 16))
    kinds = [
        arc(
            0.0,
            0.0,
            rng.normal(angle, stray),
            length * size,
            rng.normal(0, 1.2),
            0.2,
            width * size,
            rng.uniform(0.3, 1),
        )
        for size in sizes
    ]
    count = int(cover * shape[0] * shape[1] / (width * length) / len(kinds)) + 1
    places = rng.random((len(kinds), count, 1, 4)) * (*shape, 0, 0)
    return draw(shape, [(kind + at).reshape(-1, 4) for kind, at in zip(kinds, places, strict=True)])


def clutter(rng: Generator, picture: np.ndarray) -> None:
    """Highlights and accents of every size, each hiding the last: ruffles, jewels, crowds, undergrowth."""
    shape = picture.shape[:2]
    where, stray = passage(rng, shape, rng.uniform(0.3, 1.2), 0.4), between(rng, 0.2, 3)
    strength = between(rng, 0.2, 0.9)
    for width in sorted((between(rng, 1.3, 16) for _ in range(rng.integers(2, 6))), reverse=True):
        cover = blur(
            _marks(rng, shape, width, between(rng, 0.04, 0.6), stray), between(rng, 0.2, 0.4 + width / 5)
        )
        tone = picture * np.float32(0.3) if rng.random() < 0.45 else (picture + 2 * pigment(rng, 0.85)) / 3
        lay(picture, tone if rng.random() < 0.8 else pigment(rng), cover * where * strength)


def scumble(rng: Generator, picture: np.ndarray) -> None:
    """Fibres, granulation and dry paint: faint, sharp and irregular, as hairline cracks are."""
    shape = picture.shape[:2]
    for _ in range(2):
        if rng.random() < 0.5:
            marks = _marks(rng, shape, between(rng, 0.9, 2.5), between(rng, 0.05, 0.6), between(rng, 0.2, 3))
        else:
            grains = noise(rng, shape, between(rng, 1.5, 5)) + 0.6 * noise(rng, shape, between(rng, 5, 30))
            marks = np.clip(2 * (grains - rng.uniform(0, 1.5)), 0, 1)
        marks *= (
            rng.choice([-1, 1]) * between(rng, 0.03, 0.22) * passage(rng, shape, rng.uniform(0.4, 1.4), 1)
        )
        picture += marks[..., None] * (picture + 0.1)


def surface(rng: Generator, picture: np.ndarray) -> None:
    """Mottling, grain, bristle marks, canvas weave and specks."""
    shape = picture.shape[:2]
    texture = between(rng, 0.004, 0.055) * fields.fractal(
        rng, shape, between(rng, 1, 4), 50, rng.uniform(-0.3, 0.7)
    )
    if rng.random() < 0.5:
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, 3), rng.uniform(0, 3)])
        marks = fields.streaks(
            rng, shape, angle, between(rng, 1.1, 5), between(rng, 6, 70), between(rng, 0.3, 20)
        )
        texture += between(rng, 0.005, 0.09) * marks * passage(rng, shape, rng.uniform(0.3, 1.3), 0.7)
    if rng.random() < 0.3:
        texture += between(rng, 0.008, 0.07) * _weave(rng, shape)
    if rng.random() < 0.4:
        specks = np.maximum(noise(rng, shape, between(rng, 1.5, 7)) - rng.uniform(1.5, 3), 0)
        texture += rng.choice([-1, -1, 1]) * between(rng, 0.1, 0.9) * specks
    picture += texture[..., None] * (picture + rng.uniform(0, 0.35))
    picture += between(rng, 0.001, 0.02) * cv2.merge(
        [noise(rng, shape, between(rng, 3, 20)) for _ in range(3)]
    )


def _weave(rng: Generator, shape: fields.Shape) -> np.ndarray:
    angle, pitch = rng.normal(0, 0.05), between(rng, 2.6, 14)
    along, across = fields.axes(rng, shape, angle, 1)
    warp, weft = (np.cos(2 * np.pi * a / pitch + 0.7 * noise(rng, shape, 5 * pitch)) for a in (along, across))
    slubs = sum(fields.streaks(rng, shape, angle + a, pitch / 2, pitch * 6, 1) for a in (0, np.pi / 2))
    return rng.random() * warp * weft * 2 + rng.random() * warp + rng.random() * weft + 0.4 * slubs
