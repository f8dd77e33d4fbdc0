"""Simulated craquelure of every family, down to cracks that are lost in the paint's texture."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from restoration.synthetic import ageing, fracture
from restoration.synthetic.ageing import Look, Wear
from restoration.synthetic.fields import Shape, between, noise, passage
from restoration.synthetic.fracture import Pattern
from training.examples import islands

_FAINTEST = 7 / 255
_HAIRLINE = 1.0  # px: half the width of a crack as it is photographed


def crack(rng: Generator, picture: np.ndarray, texture: float, blur: float, *, fine: bool = False) -> Wear:
    """Open one network in `picture`, in place. `texture` is the paint's mean detail, as a share of white.

    `blur` is the camera's, in px.
    """
    shape = picture.shape[:2]
    families, chances = zip(*(_FINE if fine else _FAMILIES), strict=True)
    pattern, broken = families[rng.choice(len(families), p=chances)](rng)
    look = _look(rng, pattern, float(np.median(picture[::8, ::8])), texture)
    if np.hypot(pattern.width / 2, np.hypot(blur, look.softness)) > _HAIRLINE:
        # Only a hairline can be smooth. A wider line that is smooth was painted.
        width = max(pattern.width, 2 * blur)
        kink = np.clip(pattern.kink, 1.5 * width, 3 + 2.5 * width)
        pattern = pattern._replace(jagged=max(pattern.jagged, rng.uniform(0.22, 0.5)), kink=kink)
        pattern = pattern._replace(
            width=width, ease=max(pattern.ease, 0.3), spacing=max(pattern.spacing, 6 * width)
        )
    # A mesh that is lost in texture teaches only guessing.
    spacing = (
        max(pattern.spacing, 300 * texture * rng.random())
        + 8 * look.border
        + 12 * max(look.softness - 0.5, 0)
    )
    dabs = _generations(rng, shape, pattern._replace(spacing=spacing))
    if rng.random() < 0.5:  # chipped edges
        dabs[:, 2] *= np.exp(
            rng.uniform(0.05, 0.25) * noise(rng, (1, len(dabs) + 1), between(rng, 2, 8))[0, 1:]
        )
    if rng.random() < 0.15:  # only the stretches that face the light show well
        heading = np.arctan2(*(np.roll(dabs[:, :2], 3, 0) - dabs[:, :2]).T)
        dabs[:, 3] *= 1 - rng.uniform(0.3, 0.85) * np.sin(heading - look.light) ** 2
    where = np.clip(0.92 + rng.uniform(0, 0.3) * noise(rng, shape, between(rng, 20, 150)), 0.15, 1)
    where *= np.clip(1 - 0.4 * broken + broken * noise(rng, shape, between(rng, 2, 14)), 0.05, 1.5)
    if pattern.width < 2 and rng.random() < 0.15:  # glints: a crack shows as a row of dots
        where *= np.exp(rng.uniform(0.3, 0.8) * noise(rng, shape, between(rng, 1.5, 4)) - 0.2)
    if rng.random() < 0.12:
        where *= passage(rng, shape, rng.uniform(0.3, 0.9), 0.5)
    return ageing.crack(rng, picture, dabs, look, where)


def _generations(rng: Generator, shape: Shape, pattern: Pattern) -> np.ndarray:
    """The dabs of a network. Its young cracks are often much fainter than its old ones."""
    if rng.random() < 0.6:  # a crack relieves the paint beside it, so real islands are much alike in size
        pattern = pattern._replace(clearance=rng.uniform(0.35, 0.5), splits=rng.uniform(0.6, 1))
    drying = pattern.disorder > 1 and pattern.spacing < 70 * max(pattern.width / 2, 1) and rng.random() < 0.35
    dabs = (islands if drying else fracture).network(rng, shape, pattern)
    if rng.random() < (0.75 if pattern.spacing < 16 else 0.35):
        age = np.clip(np.linspace(0, 1, len(dabs)) / rng.uniform(0.4, 1) - 0.1, 0, 1)
        dabs[:, 3] *= rng.uniform(0.3, 0.8) ** age
    if (
        pattern.width < 1.5 and pattern.spacing > 20 and rng.random() < 0.3
    ):  # a later strain, across the first
        later = pattern._replace(grain=pattern.grain + rng.uniform(0.4, 1.2), spacing=1.5 * pattern.spacing)
        dabs = np.concatenate([dabs, fracture.network(rng, shape, later)])
    return dabs


# Each family gives a pattern, and how far its cracks fade in and out along their length.


def _net(rng: Generator) -> tuple[Pattern, float]:
    width = between(rng, 0.7, 3.5)
    spacing = between(rng, 4 + 5 * width, 55 + 12 * width)
    return fracture.random_pattern(rng, width, spacing), between(rng, 0.03, 0.45)


def _forking(rng: Generator) -> tuple[Pattern, float]:
    width = between(rng, 1, 5)
    pattern = fracture.random_pattern(rng, width, between(rng, 18 + 4 * width, 50 + 12 * width))
    forking = pattern._replace(forks=rng.uniform(0.4, 0.95), pull=0, disorder=3, rough=rng.uniform(0.05, 0.3))
    return forking._replace(jagged=between(rng, 0.15, 0.5)), between(rng, 0.01, 0.15)


def _hairlines(rng: Generator) -> tuple[Pattern, float]:
    """The long, even cracks of a smooth canvas or panel."""
    pattern = fracture.random_pattern(rng, between(rng, 0.55, 1.5), between(rng, 13, 130))
    smooth = pattern._replace(jagged=between(rng, 0.03, 0.2), curvature=between(rng, 0.001, 0.012))
    return smooth._replace(reach=between(rng, 1.5, 20)), between(rng, 0.05, 0.5)


def _mesh(rng: Generator) -> tuple[Pattern, float]:
    """Islands of a few pixels, often along the threads of a canvas."""
    return fracture.random_pattern(rng, between(rng, 0.55, 1.4), between(rng, 6, 16)), between(rng, 0.15, 0.9)


def _ladders(rng: Generator) -> tuple[Pattern, float]:
    """Long cracks along a panel's grain, with close rungs between them."""
    width = between(rng, 0.9, 2.4)
    pattern = fracture.random_pattern(rng, width, between(rng, 2 + 3 * width, 14 + 6 * width))
    along = pattern._replace(disorder=between(rng, 0.04, 0.25), crossing=rng.uniform(0.5, 0.9), forks=0)
    even = along._replace(jagged=between(rng, 0.1, 0.35), curvature=between(rng, 0.002, 0.015))
    return even._replace(reach=between(rng, 6, 30), taper=rng.uniform(0.35, 0.8)), between(rng, 0.03, 0.3)


def _dashes(rng: Generator) -> tuple[Pattern, float]:
    """Short cracks along the grain that close no islands."""
    width = between(rng, 0.7, 2)
    pattern = fracture.random_pattern(rng, width, between(rng, 5 + 2 * width, 28))
    along = pattern._replace(disorder=between(rng, 0.05, 0.3), crossing=rng.uniform(0, 0.3), forks=0, pull=0)
    return along._replace(reach=between(rng, 0.7, 4), jagged=between(rng, 0.15, 0.5)), between(rng, 0.2, 0.8)


def _wide(rng: Generator) -> tuple[Pattern, float]:
    """The few cracks in a close view."""
    width = between(rng, 2.2, 7)
    pattern = fracture.random_pattern(rng, width, between(rng, 9 * width, 130 + 10 * width))
    ragged = pattern._replace(kink=between(rng, 1.2, 5) * width, jagged=between(rng, 0.2, 0.6))
    return ragged._replace(reach=between(rng, 3, 30)), between(rng, 0.02, 0.3)


_FAMILIES = (
    (_net, 0.24), (_forking, 0.15), (_hairlines, 0.14), (_mesh, 0.11), (_ladders, 0.1), (_dashes, 0.06),
    (_wide, 0.2),
)  # fmt: skip
_FINE = ((_hairlines, 0.35), (_mesh, 0.35), (_dashes, 0.15), (_net, 0.15))


def _look(rng: Generator, pattern: Pattern, lightness: float, texture: float) -> Look:
    look = ageing.random_look(rng, pattern.width, lightness, texture)
    if rng.random() < 0.2 and lightness > 0.3:  # old varnish in the crack, or a red ground
        look = replace(
            look, colour=np.float32([1.5, 0.85, 0.7]) ** rng.uniform(0.5, 1.6) * rng.uniform(0.1, 0.3)
        )
    if pattern.width > 2 and lightness > 0.12 and rng.random() < 0.3:  # a wide gap lies in shadow
        look = replace(look, colour=None, opacity=rng.uniform(0.25, 1))
    if rng.random() < 0.2:  # one lip catches the light
        look = replace(look, cupping=between(rng, 0.5, 2.5))
    if rng.random() < 0.12 and not look.border:  # a faint worn rim
        look = replace(look, border=rng.uniform(0.7, 2.5), border_opacity=between(rng, 0.04, 0.25))
    if rng.random() < (0.4 if pattern.width > 2 else 0.12):
        look = replace(look, softness=rng.uniform(0.5, 0.7 + 0.25 * pattern.width))
    if rng.random() < 0.2 and not look.border:
        look = replace(look, stain=rng.uniform(0.3, 1))
    if rng.random() < (0.6 if pattern.width > 2 else 0.35):
        return replace(look, opacity=max(look.opacity, rng.uniform(0.6, 1.15)))
    if rng.random() < 0.45 and not look.border and pattern.width < 2:
        tone = 0.15 * lightness if look.colour is None else float(look.colour.mean())
        depth = (
            max(_FAINTEST, 3 * texture) * between(rng, 1, 3) / min(pattern.width / (1.3 + look.softness), 1)
        )
        look = replace(look, opacity=min(depth / (abs(tone - lightness) + 0.01), 1))
    return look
