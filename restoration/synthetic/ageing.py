"""What a crack network does to the look of the paint."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from restoration.synthetic import fields
from restoration.synthetic.fields import between, blur, lay, noise, pigment
from restoration.synthetic.strokes import draw

_STAIN = 2.0  # px


@dataclass(frozen=True)
class Look:
    colour: np.ndarray | None  # of the dirt or ground in the crack; None is a shadow
    opacity: float
    border: float = 0.0  # px of worn, pale paint beside the crack
    border_opacity: float = 0.6
    cupping: float = 0.0  # light and shade on the lifted edges
    light: float = 1.0  # where that light comes from, in radians
    softness: float = 0.0  # blur in px, as under a cloudy varnish
    stain: float = 0.0  # how strongly its colour has crept into the paint on both sides


@dataclass(frozen=True)
class Wear:
    """Where a network lies: each map is 0 to 1."""

    crack: np.ndarray
    border: np.ndarray
    centre: np.ndarray


def random_look(rng: Generator, width: float, lightness: float, texture: float) -> Look:
    """A look that shows on paint of this mean lightness and this much texture, if sometimes barely."""
    kind = rng.choice(4, p=[0.08, 0.15, 0.6, 0.17] if lightness < 0.3 else [0.27, 0.42, 0.13, 0.18])
    tone = [0.15 * lightness, rng.uniform(0.03, 0.3), rng.uniform(0.5, 0.95), rng.uniform(0.3, 0.6)][kind]
    colour = tone * (1 + rng.uniform(-0.05, 0.3) * np.array([0.8, 0, -1])) + rng.normal(0, 0.01, 3)
    least = (0.012 + 0.016 * width + 3 * texture) / min(width / 1.4, 1)
    faintest = min(least / (abs(tone - lightness) + 0.01), 0.75)
    return Look(
        colour=colour.astype(np.float32) if kind else None,
        opacity=between(rng, faintest, 1.1),
        border=rng.uniform(1, 4) * (kind < 2 and rng.random() < (0.25 if width > 1.5 else 0.08)),
        border_opacity=rng.uniform(0.25, 0.85),
        cupping=between(rng, 0.15, 1.0) * (rng.random() < 0.25),
        light=rng.uniform(0, 6.3),
        softness=between(rng, 0.15, 0.55 + 0.1 * width),
    )


def crack(rng: Generator, picture: np.ndarray, dabs: np.ndarray, look: Look, where: np.ndarray) -> Wear:
    """Open the cracks of `dabs` in `picture`, in place, as strongly as `where` says."""
    shape = picture.shape[:2]
    cover = blur(draw(shape, [dabs]), look.softness) * where
    border = np.zeros(shape, np.float32)
    if look.border:
        worn = dabs.copy()
        at = tuple(np.clip(dabs[:, :2].astype(int), 0, np.subtract(shape, 1)).T)
        spread = look.border * np.clip(0.9 + 0.45 * noise(rng, shape, between(rng, 8, 40))[at], 0, 1.8)
        worn[:, 2] += 2 * spread
        worn[:, :2] += spread[:, None] * rng.normal(0, 0.4, 2)
        border = blur(draw(shape, [worn]), rng.uniform(0.4, 1)) * where
        pale = np.maximum(picture, (pigment(rng, 0.9) + 1.8) / 3)
        lay(picture, pale, border * look.border_opacity * (1 + 0.15 * noise(rng, shape, 3)))
    if look.cupping:
        shading = look.cupping * look.opacity * fields.relief(blur(cover, 0.7), look.light)
        picture += 1.5 * shading[..., None] * (picture + 0.1)
    shadow = picture * (0.15 * (1 + rng.uniform(0, 1) * np.array([1, 0, -1], np.float32)))
    stained = np.maximum(cover, look.stain * blur(cover, _STAIN)) if look.stain else cover
    lay(picture, shadow if look.colour is None else look.colour, stained * look.opacity)
    line = dabs.copy()
    line[:, 2:] = 1
    return Wear(cover, border, (draw(shape, [line]) > 0.5) * where)
