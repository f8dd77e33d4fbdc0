"""Painted lines as ragged as cracks. They follow a form, which a crack does not. All paint in place."""

import cv2
import numpy as np
from numpy.random import Generator
from skimage.filters import apply_hysteresis_threshold
from skimage.morphology import remove_small_objects, skeletonize

from restoration.detection.lines.contrast import luminance
from restoration.synthetic.fields import between, blur, grid, lay, noise, pigment
from restoration.synthetic.linework import places
from restoration.synthetic.strokes import STEP, arc, curve, draw, stroke


def rims(rng: Generator, picture: np.ndarray) -> None:
    """Forms of another colour, edged with a highlight, an outline or a gap that shows the ground."""
    shape = picture.shape[:2]
    for middle in places(rng, shape, rng.integers(3, 8)):
        angles = np.sort(rng.uniform(0, 2 * np.pi, rng.integers(3, 8)))
        reach = between(rng, 40, 200) * rng.uniform(0.4, 1.3, (len(angles), 1))
        corners = middle + reach * np.stack([np.sin(angles), np.cos(angles)], 1)
        points = curve(np.concatenate([corners, corners[:1]]), int(rng.choice([0, 1, 3])))
        inside = np.zeros(shape, np.uint8)
        cv2.fillPoly(inside, [points[::4, ::-1].astype(np.int32)], 1)
        tint = pigment(rng) - picture[::8, ::8].mean((0, 1))
        form = _dry(rng, blur(inside.astype(np.float32), between(rng, 0.6, 2.5)))
        lay(picture, np.clip(picture + tint * rng.uniform(0.3, 1), 0, 1), form)
        width = between(rng, 1.5, 7)
        _touch(rng, picture, _dry(rng, _line(rng, shape, points + rng.normal(0, width / 3, 2), width)))


def accents(rng: Generator, picture: np.ndarray) -> None:
    """Highlights or outlines along the picture's own edges."""
    grey = blur(luminance(picture), between(rng, 2, 4))
    down, right = np.gradient(grey)
    slope = np.hypot(down, right)
    steep = float(np.quantile(slope[::4, ::4], rng.uniform(0.8, 0.96))) + 0.002
    scaled = (np.clip(100 * part / steep, -3e4, 3e4).astype(np.int16) for part in (right, down))
    edges = cv2.Canny(*scaled, 60, 130, L2gradient=True)  # type: ignore[call-overload]
    distance = cv2.distanceTransform(255 - edges, cv2.DIST_L2, 3)
    cover = blur(np.clip(between(rng, 0.9, 3) - distance, 0, 1), 0.7)
    _touch(rng, picture, _dry(rng, np.roll(cover, rng.integers(-2, 3, 2), (0, 1))))


def retraced(rng: Generator, picture: np.ndarray) -> None:
    """The picture's own long lines, gone over finely. Only what they depict shows that they are paint."""
    shape, size = picture.shape[:2], between(rng, 1, 2.2)
    light = rng.random() < 0.25
    grey = luminance(picture) * (-1 if light else 1)
    valleys = blur(grey, 2.5 * size) - blur(grey, size)
    high = max(float(np.quantile(valleys[::2, ::2], rng.uniform(0.95, 0.99))), 0.01)
    found = skeletonize(apply_hysteresis_threshold(valleys, 0.45 * high, high))
    found = remove_small_objects(found, max_size=round(between(rng, 25, 70)), connectivity=2)
    cover = np.minimum(blur(found.astype(np.float32), between(rng, 0.55, 1.1)) * between(rng, 1.6, 3), 1)
    cover *= np.clip(valleys / high, 0.4, 1) * (
        1 + between(rng, 0.05, 0.3) * noise(rng, shape, between(rng, 2, 8))
    )
    if rng.random() < 0.6:  # the broad line beneath would give it away
        operation = cv2.MORPH_OPEN if light else cv2.MORPH_CLOSE
        even = cv2.morphologyEx(picture, operation, np.ones((2 * round(2 * size) + 1,) * 2, np.uint8))
        picture += (even - picture) * np.minimum(3 * size * blur(cover, 1.5 * size), 0.85)[..., None]
    lay(picture, pigment(rng, 0.8) if light else 0.2 * picture, cover * between(rng, 0.3, 0.9))


def dragged(rng: Generator, picture: np.ndarray) -> None:
    """Cords, embroidery and strokes of a dry brush: the edge is broken, but the path is steady."""
    shape, width = picture.shape[:2], between(rng, 2.5, 9)
    cover = np.zeros(shape, np.float32)
    for start in places(rng, shape, rng.integers(4, 12)):
        steps = rng.normal(rng.normal(0, 60, 2), between(rng, 3, 40), (4, 2))
        points = curve(start + np.cumsum(steps, 0) - steps[:2].sum(0))
        cover = np.maximum(cover, _line(rng, shape, points, width * rng.uniform(0.7, 1.2)))
    _touch(rng, picture, _dry(rng, cover))


def hems(rng: Generator, picture: np.ndarray) -> None:
    """A band of cloth between fine lines, with stitches at an even pitch along them."""
    shape, width = picture.shape[:2], between(rng, 1.3, 3)
    cover = np.zeros(shape, np.float32)
    for middle in rng.uniform(0.1, 0.9, (rng.integers(1, 4), 2)) * shape:
        angle, turn, breadth = rng.uniform(0, 2 * np.pi), rng.normal(0, 0.6), between(rng, 8, 50)
        points = arc(0.0, 0.0, angle - turn / 2, 400.0, turn, between(rng, 0.01, 0.15), 1.0, 1.0)[:, :2]
        points += middle - points[len(points) // 2]
        across = np.array([np.cos(angle), -np.sin(angle)])
        band = draw(shape, [stroke(points[::4] + breadth / 2 * across, breadth)])
        lay(picture, pigment(rng), blur(band, 1) * rng.uniform(0, 0.6))
        for side in range(rng.integers(1, 3)):
            line = points + side * breadth * across
            feet = line[:: int(between(rng, 3, 12) * width / STEP)]
            tips = (
                feet + (2 * side - 1) * across * width * between(rng, 0.5, 5) + rng.normal(0, 0.6, feet.shape)
            )
            thickness = width * between(rng, 0.8, 2.5)
            stitches = [stroke(np.linspace(*ends, 24), thickness) for ends in zip(feet, tips, strict=True)]
            cover = np.maximum.reduce([cover, _line(rng, shape, line, width), draw(shape, stitches)])
    _touch(rng, picture, _dry(rng, cover))


def margins(rng: Generator, picture: np.ndarray) -> None:
    """The edge of the work: strips of worn paint and bare canvas, then the photographer's backdrop."""
    shape = picture.shape[:2]
    across = grid(shape)[0] + between(rng, 0.3, 2.5) * noise(rng, shape, between(rng, 6, 60))
    edge = rng.uniform(0.3, 0.75) * shape[0]
    for _ in range(rng.integers(1, 6)):
        shore = across - edge + between(rng, 0.2, 1.2) * noise(rng, shape, between(rng, 2, 12))
        weave = 1 + between(rng, 0.03, 0.25) * noise(rng, shape, between(rng, 1.5, 5))
        lay(picture, weave[..., None] * pigment(rng, between(rng, 0.05, 0.8)), shore / between(rng, 1, 4))
        edge += between(rng, 3, 16)
    backdrop = np.full(3, rng.choice([0.01, 0.01, 0.1, 0.5, 0.97]), np.float32)
    lay(picture, backdrop, (across - edge) / between(rng, 1, 3))


def _line(rng: Generator, shape: tuple[int, int], points: np.ndarray, width: float) -> np.ndarray:
    """It swells and thins, and may be beaded or twisted."""
    swell = between(rng, 0.1, 0.5) * noise(rng, (1, len(points)), between(rng, 4, 40) / STEP)[0]
    if rng.random() < 0.35:
        turns = np.arange(len(points)) * STEP / (width * rng.uniform(0.8, 2.5))
        swell += rng.uniform(0.2, 0.6) * np.sin(2 * np.pi * turns)
    return blur(draw(shape, [stroke(points, width * np.exp(swell))]), 0.2 * width)


def _dry(rng: Generator, cover: np.ndarray) -> np.ndarray:
    """Paint that catches on the tops of the weave."""
    tooth = 1 + between(rng, 0.1, 0.6) * noise(rng, cover.shape, between(rng, 1.5, 6))
    hardness = between(rng, 1, 3)
    return np.clip(hardness * cover * tooth - 0.4 * (hardness - 1), 0, 1)


def _touch(rng: Generator, picture: np.ndarray, cover: np.ndarray) -> None:
    light = rng.random() < (0.85 if np.median(picture[::8, ::8]) < 0.4 else 0.35)
    colour = pigment(rng, rng.uniform(0.55, 0.95) if light else rng.uniform(0.04, 0.25))
    load = np.clip(0.9 + rng.uniform(0, 0.5) * noise(rng, cover.shape, between(rng, 3, 60)), 0, 1)
    lay(picture, colour, cover * load * between(rng, 0.3, 1.1))
