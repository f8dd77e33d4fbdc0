"""Painted lines as ragged as cracks. They follow a form, which a crack does not. All paint in place."""

import cv2
import numpy as np
from numpy.random import Generator

from restoration.detection.lines.contrast import luminance
from restoration.synthetic.fields import between, blur, lay, noise, pigment
from restoration.synthetic.linework import places
from restoration.synthetic.strokes import STEP, curve, draw, stroke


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


def dragged(rng: Generator, picture: np.ndarray) -> None:
    """Cords, embroidery and strokes of a dry brush: the edge is broken, but the path is steady."""
    shape, width = picture.shape[:2], between(rng, 2.5, 9)
    cover = np.zeros(shape, np.float32)
    for start in places(rng, shape, rng.integers(4, 12)):
        steps = rng.normal(rng.normal(0, 60, 2), between(rng, 3, 40), (4, 2))
        points = curve(start + np.cumsum(steps, 0) - steps[:2].sum(0))
        cover = np.maximum(cover, _line(rng, shape, points, width * rng.uniform(0.7, 1.2)))
    _touch(rng, picture, _dry(rng, cover))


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
