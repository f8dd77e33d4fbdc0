"""Simulated painted lines of the kinds that are most like cracks. Each function paints in place."""

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic import ageing
from restoration.synthetic.fields import between, blur, lay, noise, pigment
from restoration.synthetic.linework import paint_lines, places
from restoration.synthetic.strokes import STEP, arc, curve, draw, stroke


def strings(rng: Generator, picture: np.ndarray) -> None:
    """Strings, wires, rays and rigging: long even lines that run side by side or fan out, and may cross."""
    shape, strokes = picture.shape[:2], []
    width, angle = between(rng, 1.3, 4.5), rng.uniform(0, np.pi)
    for family in range(rng.choice([1, 2, 2, 3])):
        angle += family and rng.normal(np.pi / 2, 0.5)
        count, pitch = int(between(rng, 3, 24)), width * between(rng, 2.5, 22)
        fan, turn = rng.normal(0, 0.07) * rng.integers(2), rng.normal(0, 0.9) * rng.integers(2)
        length, middle = between(rng, 200, 700), rng.uniform(0.2, 0.8, 2) * shape
        sway, unsteady = between(rng, 0.002, 0.05), between(rng, 0.02, 0.25)
        for index in np.arange(count) - count / 2 + rng.normal(0, 0.1, count):
            line = arc(0.0, 0.0, angle + fan * index - turn / 2, length, turn, sway * rng.normal(), 1.0, 1.0)
            line[:, :2] += middle + index * pitch * np.array([np.cos(angle), -np.sin(angle)])
            line[:, :2] -= line[len(line) // 2, :2] - line[0, :2]
            line[:, 2] = width * np.exp(rng.normal(0, 0.15) + unsteady * _wander(rng, len(line), 14))
            line[:, 3] = np.clip(0.9 + unsteady * _wander(rng, len(line), 9), 0.2, 1)
            line[:, :2] += unsteady * 2 * np.stack([_wander(rng, len(line), 25) for _ in range(2)], 1)
            strokes.append(line)
    lay_lines(rng, picture, draw(shape, strokes))


def whiskers(rng: Generator, picture: np.ndarray) -> None:
    """Whiskers, stray hairs and grasses: a few long, smooth, tapering strokes from a common root."""
    shape, strokes = picture.shape[:2], []
    width, length = between(rng, 1.2, 5.5), between(rng, 60, 420)
    for root in places(rng, shape, rng.integers(3, 9)):
        angle, curl = rng.uniform(0, 2 * np.pi), rng.normal(0, between(rng, 0.3, 2.5))
        for row, column in root + rng.normal(0, between(rng, 3, 30), (rng.integers(1, 9), 2)):
            heading, size, turn = rng.normal(angle, 0.35), rng.uniform(0.5, 1.2), rng.normal(curl, 0.4)
            wave = between(rng, 0.01, 0.25)
            strokes.append(arc(row, column, heading, length * size, turn, wave, width * size, size))
    lay_lines(rng, picture, draw(shape, strokes))


def fur(rng: Generator, picture: np.ndarray) -> None:
    """Tufts of short curved strokes, which often cross."""
    shape, strokes = picture.shape[:2], []
    width, angle, stray = between(rng, 1.5, 4.2), rng.uniform(0, 2 * np.pi), between(rng, 0.15, 1.2)
    length, curl = width * between(rng, 10, 35), rng.normal(0, 0.9)
    for root in places(rng, shape, int(between(rng, 0.04, 0.16) * shape[0] * shape[1] / length / width)):
        heading, turn = rng.normal(angle, stray), rng.normal(curl, 0.6)
        for row, column in root + rng.normal(0, 2.5 * width, (rng.choice([1, 1, 2, 4]), 2)):
            size, way = rng.uniform(0.5, 1.3), rng.normal(heading, 0.15)
            strokes.append(arc(row, column, way, length * size, turn, 0.1, width, rng.uniform(0.3, 1)))
    lay_lines(rng, picture, draw(shape, strokes))


def outlines(rng: Generator, picture: np.ndarray) -> None:
    """Free strokes of a brush or crayon: they turn corners, cross and have dry edges, but never kink."""
    shape, strokes = picture.shape[:2], []
    width, size = between(rng, 1.8, 8), between(rng, 35, 140)
    for start in places(rng, shape, int(between(rng, 6, 40) / width**0.5) + 2):
        corners = start + np.cumsum(
            rng.normal(rng.normal(0, size / 3, 2), size / 2, (rng.integers(3, 9), 2)), 0
        )
        points = curve(corners.repeat(rng.choice([1, 1, 2]), 0) + rng.normal(0, 1.5, 2))
        swell = np.exp(rng.normal(0, 0.25) + between(rng, 0.03, 0.3) * _wander(rng, len(points), 12 * width))
        strokes.append(stroke(points, width * swell, rng.uniform(0.7, 1)))
    cover = draw(shape, strokes)
    if rng.random() < 0.5:
        tooth = 1 + between(rng, 0.1, 0.4) * noise(rng, shape, between(rng, 1.5, 5))
        cover = np.clip(2 * blur(cover, 0.22 * width) * tooth - 0.5, 0, 1)
    if rng.random() < 0.2:  # the paint around stops short of the line
        lay(picture, pigment(rng, 0.85), blur(cover, between(rng, 1.5, 4)) * rng.uniform(0.4, 1.5))
    lay_lines(rng, picture, cover)


def curls(rng: Generator, picture: np.ndarray) -> None:
    """Long locks of fine strands that sway together, with loose ones across them."""
    shape, strokes = picture.shape[:2], []
    width, length, angle = between(rng, 1.1, 3), between(rng, 50, 220), rng.uniform(0, 2 * np.pi)
    for root in places(rng, shape, int(between(rng, 8, 40))):
        heading, turn, wave = rng.normal(angle, 0.7), rng.normal(0, 1.3), between(rng, 0.05, 0.8)
        for row, column in root + rng.normal(0, 4 * width, (rng.integers(1, 5), 2)):
            way, size = rng.normal(heading, 0.1), rng.uniform(0.7, 1.2)
            strokes.append(arc(row, column, way, length * size, turn, wave, width, rng.uniform(0.4, 1)))
    lay_lines(rng, picture, draw(shape, strokes))


def wisps(rng: Generator, picture: np.ndarray) -> None:
    """Single hairs in chalk or a dry brush: faint and broken by the tooth, but each bends evenly."""
    shape, strokes = picture.shape[:2], []
    width, length, angle = between(rng, 1.2, 3.2), between(rng, 25, 150), rng.uniform(0, 2 * np.pi)
    stray, curl = between(rng, 0.3, 2), rng.choice([-1, 1]) * rng.uniform(0.5, 1.8)
    for root in places(rng, shape, int(between(rng, 900, 5000) / length) + 2):
        heading, turn = rng.normal(angle, stray), curl * rng.uniform(0.6, 1.4)
        for row, column in root + rng.normal(0, 4 * width, (rng.choice([1, 1, 1, 2, 5]), 2)):
            size, way = rng.uniform(0.6, 1.3), rng.normal(heading, 0.1)
            strokes.append(arc(row, column, way, length * size, turn, 0.1, width, rng.uniform(0.4, 1)))
    tooth = noise(rng, shape, between(rng, 1.2, 3.5))
    picture *= 1 + between(rng, 0.01, 0.08) * tooth[..., None]
    lay_lines(rng, picture, draw(shape, strokes) * np.clip(0.8 - between(rng, 0.1, 0.4) * tooth, 0, 1))


def constructions(rng: Generator, picture: np.ndarray) -> None:
    """A design made with ruler and compasses: straight lines and arcs that meet at all angles, and discs."""
    shape, strokes = picture.shape[:2], []
    width, length = between(rng, 0.8, 3), between(rng, 40, 200)
    if rng.random() < 0.6:
        lay(picture, pigment(rng, rng.uniform(0.55, 0.9)), np.full(shape, rng.uniform(0.6, 1), np.float32))
    for row, column in places(rng, shape, int(between(rng, 1200, 5000) / length) + 3):
        angle, size, thick = rng.uniform(0, 2 * np.pi), rng.uniform(0.4, 1.6), between(rng, 0.6, 1.8)
        turn = rng.uniform(2, 2 * np.pi) * (rng.random() < 0.25)
        for _ in range(rng.choice([1, 1, 2, 3])):
            line = arc(row, column, angle, length * size, turn, 0.0, 1.0, 1.0)
            strokes.append(stroke(line[:, :2], width * thick, rng.uniform(0.6, 1)))
            row, column = map(float, line[rng.choice([0, -1, len(line) // 2]), :2])
            angle += rng.uniform(0.3, 2.8)
    for middle in places(rng, shape, rng.integers(0, 8)):
        disc = draw(shape, [stroke(middle[None], between(rng, 5, 40))])
        lay(picture, pigment(rng), disc * rng.uniform(0.4, 1))
    lay_lines(rng, picture, draw(shape, strokes))


def leaves(rng: Generator, picture: np.ndarray) -> None:
    """Veins fork, taper and meet a wavy rim, as cracks might; but they do so in order."""
    shape, strokes = picture.shape[:2], []
    blades, width = np.zeros(shape, np.uint8), between(rng, 1.8, 7)
    for base in places(rng, shape, rng.integers(3, 8)):
        angle, length = rng.uniform(0, 2 * np.pi), width * between(rng, 18, 40)
        rib = arc(base[0], base[1], angle, length, rng.normal(0, 0.4), 0.08, width, 1.0)
        t, normal = np.linspace(0, 1, len(rib)), np.array([np.cos(angle), -np.sin(angle)])
        half = length * rng.uniform(0.2, 0.4) * np.sin(np.pi * t**0.7)
        lobes = rng.uniform(0, 0.6) * width * np.sin(t * length / width / rng.uniform(0.6, 1.5))
        rims = [rib[:, :2] + side * (half + lobes)[:, None] * normal for side in (1, -1)]
        cv2.fillPoly(blades, [np.concatenate([rims[0], rims[1][::-1]])[:, ::-1].astype(np.int32)], 1)
        strokes += [rib, *(stroke(curve(rim[::4], 1), width) for rim in rims if rng.random() < 0.7)]
        for at in range(len(rib) // 8, len(rib), len(rib) // int(rng.integers(4, 9))):
            for side in (1, -1):
                way, (row, column) = angle + side * rng.normal(0.9, 0.1), map(float, rib[at, :2])
                strokes.append(
                    arc(row, column, way, 1.0 + half[at], rng.normal(0, 0.3), 0.05, 0.8 * width, 1.0)
                )
    lay(
        picture,
        pigment(rng, rng.uniform(0.25, 0.6)),
        blur(blades.astype(np.float32), 1) * rng.uniform(0, 1.3),
    )
    lay_lines(rng, picture, draw(shape, strokes))


def lay_lines(rng: Generator, picture: np.ndarray, cover: np.ndarray) -> None:
    """Mostly in the colours of cracks, so that the network must go by their shape."""
    lightness = float(np.median(picture[::8, ::8]))
    if rng.random() < 0.35:
        paint_lines(rng, picture, cover, dark=0.85 if lightness > 0.35 else 0.15, faintest=0.15)
        return
    look = ageing.random_look(rng, 2.5, lightness, 0.004)
    if rng.random() < 0.3:  # white heightening, or red chalk
        colour = pigment(rng, 0.85) if lightness < 0.55 else np.float32([0.55, 0.25, 0.15])
        look = ageing.Look(colour, between(rng, 0.15, 0.7))
    uneven = 1 + between(rng, 0.06, 0.4) * noise(rng, picture.shape[:2], between(rng, 1.5, 12))
    colour = 0.15 * picture if look.colour is None else look.colour
    lay(picture, colour, blur(cover, between(rng, 0.2, 0.9)) * uneven * look.opacity)


def _wander(rng: Generator, dabs: int, length: float) -> np.ndarray:
    """Noise along a stroke, with features about `length` px long."""
    return noise(rng, (1, dabs), length / STEP)[0]
