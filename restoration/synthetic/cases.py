"""Random paintings under random cracks, for training, tests and benchmarks."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic import ageing, fracture, linework, passages
from restoration.synthetic.camera import Camera, random_camera
from restoration.synthetic.fields import Shape, between, blur, noise, passage

# Each layer of a painting, with the chance that it is there.
_LAYERS = (
    (passages.form, 0.7), (passages.form, 0.5), (passages.folds, 0.17), (passages.brushwork, 0.3),
    (passages.foliage, 0.12), (passages.clutter, 0.28), (passages.form, 0.3),
    (linework.lettering, 0.28), (linework.scrollwork, 0.1), (linework.hair, 0.33),
    (linework.hatching, 0.1), (linework.ornament, 0.14), (linework.twigs, 0.06), (linework.drawing, 0.25),
    (linework.eyes, 0.1), (linework.joinery, 0.07),
    (passages.scumble, 0.2), (passages.surface, 1),
)  # fmt: skip
_VISIBLE = 3 / 255  # the least change that counts as damage


@dataclass(frozen=True)
class Panel:
    """A painting whose truth is known. Pictures are 8-bit RGB and maps are boolean."""

    scan: np.ndarray
    clean: np.ndarray
    damage: np.ndarray  # every visibly altered pixel
    centre: np.ndarray  # centre lines of the visible cracks
    core: np.ndarray  # the cracks themselves, without their blurred fringe
    border: np.ndarray


def simulated_case(shape: Shape, *, seed: int) -> Panel:
    """A random painting, always cracked."""
    rng = np.random.default_rng(seed)
    return random_cracks(rng, random_painting(rng, shape), networks=1)


def random_painting(rng: Generator, shape: Shape) -> np.ndarray:
    picture = passages.ground(rng, shape)
    for layer, chance in _LAYERS:
        if rng.random() < chance:
            layer(rng, picture)
    if rng.random() < 0.3:  # paint can be crisper than the cracks in it
        picture += rng.uniform(0.3, 1.5) * (picture - blur(picture, 0.8))
    return np.clip(picture, 0, 1)


def random_cracks(rng: Generator, clean: np.ndarray, *, networks: int) -> Panel:
    """Crack a painting with a main network and, if `networks` is 2, a finer one in its islands."""
    shape, cracked, wear = clean.shape[:2], clean.copy(), []
    texture = float(np.median(texture_of(clean)[::8, ::8])) if networks else 0.0
    camera = random_camera(rng)
    for index in range(networks):
        width = between(rng, 0.55, 1.4) if index or rng.random() < 0.45 else between(rng, 1.3, 8)
        width = max(width, 2 * camera.blur)
        spacing = between(rng, 2 + 5 * width, 30 if index else 55 + 12 * width)
        spacing = max(spacing, 300 * texture * rng.random())  # a mesh lost in texture teaches only guessing
        look = ageing.random_look(rng, width, float(clean.mean()), texture)
        dabs = fracture.network(rng, shape, fracture.random_pattern(rng, width, spacing + 8 * look.border))
        where = np.clip(0.9 + rng.uniform(0, 0.3) * noise(rng, shape, between(rng, 20, 150)), 0.1, 1)
        if rng.random() < 0.2:
            where *= passage(rng, shape, rng.uniform(0.3, 0.9), 0.5)
        wear.append(ageing.crack(rng, cracked, dabs, look, where))
    return photograph(rng, clean, cracked, wear, camera)


def photograph(
    rng: Generator, clean: np.ndarray, cracked: np.ndarray, wear: list[ageing.Wear], camera: Camera
) -> Panel:
    """Photograph both states, and read the truth from their difference."""
    clean, cracked = camera.focus(clean), camera.focus(cracked)
    change = np.sqrt(cv2.transform((cracked - clean) ** 2, np.full((1, 3), 1 / 3)))
    peak = cv2.dilate(change, np.ones((5, 5), np.uint8))
    visible = peak > np.maximum(1.1 * np.hypot(texture_of(clean), 0.7 * camera.noise), 1.2 * _VISIBLE)
    damage = visible & (change > np.clip(0.22 * peak, 0.6 * _VISIBLE, 3 * _VISIBLE))
    core, centre, border = (np.zeros(change.shape, bool) for _ in range(3))
    for part in wear:
        cover = blur(part.crack, camera.blur)
        core |= visible & (cover > 0.45 * cv2.dilate(cover, np.ones((3, 3), np.uint8))) & (cover > 0.08)
        centre |= visible & (part.centre > 0.2) & (change > 2 * _VISIBLE)
        border |= part.border > 0.15
    border &= damage & ~core & (cracked[..., 2] > clean[..., 2])
    scan, truth = camera.record(rng, [cracked, clean])
    return Panel(scan, truth, damage | core | centre, centre, core, border)


def texture_of(picture: np.ndarray) -> np.ndarray:
    """The square root discounts edges and letters: only texture all around hides a crack."""
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    return cv2.blur(np.sqrt(np.abs(grey - blur(grey, 2))), (21, 21)) ** 2
