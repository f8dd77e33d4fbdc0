"""Fine painted lines: all that must not be taken for a crack. Each function paints in place."""

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic import fields, script
from restoration.synthetic.fields import between, blur, lay, noise, passage, pigment
from restoration.synthetic.strokes import arc, curve, draw, stroke


def paint_lines(
    rng: Generator, picture: np.ndarray, cover: np.ndarray, *, dark: float, faintest: float = 0.2
) -> None:
    """Lay lines in a dark paint with probability `dark`, else in a light one."""
    shape = picture.shape[:2]
    cover = blur(cover, between(rng, 0.2, 0.9)) * rng.uniform(faintest, 1.1)
    cover *= np.clip(1 + between(rng, 0.03, 0.35) * noise(rng, shape, between(rng, 1.5, 10)), 0, 1.3)
    is_dark = rng.random() < dark
    if rng.random() < 0.3:
        lay(picture, picture * pigment(rng, 0.4) if is_dark else picture + pigment(rng, 0.3), cover)
    else:
        lay(picture, pigment(rng, rng.uniform(0.03, 0.35) if is_dark else rng.uniform(0.55, 1)), cover)


def places(rng: Generator, shape: fields.Shape, count: int | np.integer) -> np.ndarray:
    return (rng.random((max(int(count), 1), 2)) * 1.2 - 0.1) * shape


def hair(rng: Generator, picture: np.ndarray) -> None:
    """Fur, grass and locks: strands that follow their neighbours."""
    shape = picture.shape[:2]
    length, width, angle = between(rng, 8, 160), between(rng, 0.8, 3.2), rng.uniform(0, 6)
    flow = angle + rng.uniform(0.1, 0.9) * noise(rng, shape, 120)
    where, stray = passage(rng, shape, rng.uniform(0.25, 1.1), 0.4), between(rng, 0.03, 0.35)
    curl, wave = between(rng, 0.2, 3.5), between(rng, 0.02, 0.9)
    for _ in range(rng.integers(1, 4)):
        strands = []
        for place in places(rng, shape, int(shape[0] * shape[1] / length / width / between(rng, 20, 120))):
            at = tuple(np.clip(place.astype(int), 0, np.subtract(shape, 1)))
            if rng.random() < where[at]:
                turn = rng.normal(0, curl)
                for row, column in place + rng.normal(0, 3 * width, (rng.integers(1, 7), 2)):
                    size = rng.uniform(0.6, 1.3)
                    heading = rng.normal(flow[at], stray) - turn / 2
                    strands.append(
                        arc(
                            row, column, heading, length * size, turn, wave, width * size, rng.uniform(0.3, 1)
                        )
                    )
        paint_lines(rng, picture, draw(shape, strands), dark=0.5)


def hatching(rng: Generator, picture: np.ndarray) -> None:
    """Engraved or drawn shading, single or crossed, with a firm outline."""
    shape = picture.shape[:2]
    cover, pitch = np.zeros(shape, np.float32), between(rng, 3, 11)
    for _ in range(rng.integers(1, 4)):
        angle = rng.choice([0, np.pi / 2, rng.uniform(0, 3), rng.uniform(0, 3)])
        across = fields.axes(rng, shape, angle, between(rng, 0.5, 25))[1] + between(rng, 0.05, 0.4) * noise(
            rng, shape, 7
        )
        width = pitch * rng.uniform(0.2, 0.5) * (1 + 0.25 * noise(rng, shape, 25))
        lines = np.clip(width / 2 + 0.5 - np.abs(across % pitch - pitch / 2), 0, 1)
        where = passage(rng, shape, rng.uniform(0.15, 0.6), 0.05)
        cover = np.maximum(cover, np.maximum(lines * where, (rng.random() < 0.5) * 4 * where * (1 - where)))
    paint_lines(rng, picture, cover, dark=0.85, faintest=0.35)


def scrollwork(rng: Generator, picture: np.ndarray) -> None:
    """Engraved ornament: nested loops and rings of an even line."""
    shape = picture.shape[:2]
    cover, width = np.zeros(shape, np.float32), between(rng, 1.3, 4)
    for _ in range(2):
        size = between(rng, 9, 60)
        height = noise(rng, shape, size) * size / between(rng, 8, 30)
        distance = np.abs(height % 1 - 0.5) / (np.hypot(*np.gradient(height)) + 1e-3)
        lines = np.clip(width / 2 + 0.5 - distance, 0, 1)
        cover += (lines - cover) * passage(rng, shape, rng.uniform(0.2, 0.7), 0.05)
    paint_lines(rng, picture, cover, dark=0.8, faintest=0.4)


def lettering(rng: Generator, picture: np.ndarray, *, page: float = 0.75) -> None:
    """Lines of text, from a few pixels high to display size, on a fresh page with probability `page`."""
    shape = picture.shape[:2]
    if rng.random() < page:
        lay(picture, pigment(rng, rng.uniform(0.55, 0.9)), passage(rng, shape, rng.uniform(0.6, 1.4), 0.03))
    height = between(rng, 3, 9) if rng.random() < 0.35 else rng.uniform(7, 26)
    hand = script.Hand(
        height, max(height * between(rng, 0.12, 0.38), 1.1), rng.uniform(0.2, 0.9), rng.uniform(0.55, 1.4),
        rng.uniform(-0.1, 0.6) * rng.integers(2), int(rng.integers(3)), between(rng, 0.05, 0.45),
    )  # fmt: skip
    angle = rng.normal(0, 0.03) if rng.random() < 0.5 else rng.uniform(-1, 1)
    along, down = np.array([np.sin(angle), np.cos(angle)]), np.array([np.cos(angle), -np.sin(angle)])
    letters = list(script.LETTERS if rng.random() < 0.6 else "minumiltaeros")
    words = [
        script.write(rng, "".join(rng.choice(letters, rng.integers(1, 8))), hand, (0, 0), angle)
        for _ in range(12)
    ]
    dabs, extent, pitch = (
        [np.concatenate(word) for word in words],
        max(shape) * 0.6,
        height * rng.uniform(1.7, 3.6),
    )
    strokes = []
    for line in np.arange(-extent, extent, pitch):
        pen, end = -extent * rng.uniform(0.6, 1.1), extent * rng.uniform(0.2, 1.5) * (rng.random() < 0.9)
        while pen < end:
            word = dabs[rng.integers(len(dabs))].copy()
            length = (word[:, :2] @ along).max()
            word[:, :2] += np.divide(shape, 2) + line * down + pen * along
            strokes.append(word)
            pen += length + height * rng.uniform(0.3, 1.2)
    paint_lines(rng, picture, draw(shape, strokes), dark=0.92, faintest=0.55)


def drawing(rng: Generator, picture: np.ndarray) -> None:
    """Contours, rigging and sketch lines: smooth, and often gone over twice."""
    shape = picture.shape[:2]
    width, size, strokes = between(rng, 1.3, 7), between(rng, 12, 110), []
    for place in places(rng, shape, int(between(rng, 2, 18))):
        corners = place + np.cumsum(
            rng.normal(rng.normal(0, size / 2, 2), size / 2, (rng.integers(2, 7), 2)), 0
        )
        for _ in range(rng.choice([1, 1, 2, 3])):
            points = curve(corners + rng.normal(0, 2 * width, 2) + rng.normal(0, 1, corners.shape))
            swell = np.sin(np.linspace(0.2, 2.9, len(points))) ** rng.uniform(0, 0.8)
            strokes.append(stroke(points, width * swell * rng.uniform(0.7, 1.2), rng.uniform(0.5, 1)))
    paint_lines(rng, picture, draw(shape, strokes), dark=0.7)


def ornament(rng: Generator, picture: np.ndarray) -> None:
    """Lace, beads, scrolls and punchwork: one small motif repeated along a line."""
    shape = picture.shape[:2]
    size, width, strokes = between(rng, 4, 35), between(rng, 1, 3.5), []
    for place in places(rng, shape, rng.integers(1, 6)):
        motif = [
            arc(
                rng.normal(0, size / 4),
                rng.normal(0, size / 4),
                rng.uniform(0, 6),
                size * rng.uniform(1, 3.5),
                rng.normal(0, 5),
                0.2,
                width,
                1.0,
            )
            for _ in range(rng.integers(1, 4))
        ]
        path = arc(place[0], place[1], rng.uniform(0, 6), 300.0, rng.normal(0, 1), 0.0, 1.0, 1.0)
        for row, column, *_ in path[:: int(size * rng.uniform(1.3, 2.6))]:
            strokes += [part + np.array([row, column, 0, 0]) for part in motif]
        if rng.random() < 0.5:
            strokes += [stroke(path[:, :2] + side * size * 0.6, width) for side in (-1, 1)]
    paint_lines(rng, picture, draw(shape, strokes), dark=0.55, faintest=0.4)


def twigs(rng: Generator, picture: np.ndarray) -> None:
    """Branches fork and taper, but close no islands."""
    shape = picture.shape[:2]
    buds = [(*p, rng.uniform(0, 6), between(rng, 3, 10)) for p in places(rng, shape, rng.integers(1, 4))]
    strokes: list[np.ndarray] = []
    while buds and len(strokes) < 150:
        row, column, angle, width = buds.pop(0)
        path = arc(row, column, angle, rng.uniform(8, 16) * width**0.8, rng.normal(0, 0.5), 0.15, 1.0, 1.0)[
            :, :2
        ]
        strokes.append(stroke(path, np.linspace(width, width * 0.75, len(path))))
        if width > 1.5:
            buds += [
                (*map(float, path[-1]), angle + side * rng.uniform(0.1, 0.6), width * rng.uniform(0.55, 0.8))
                for side in (-1, 1)
            ]
    paint_lines(rng, picture, draw(shape, strokes), dark=0.8, faintest=0.4)


def eyes(rng: Generator, picture: np.ndarray) -> None:
    """Lids, creases and fans of lashes."""
    shape = picture.shape[:2]
    strokes = []
    for row, column in places(rng, shape, rng.integers(1, 5)):
        size, angle = between(rng, 20, 130), rng.normal(0, 0.3)
        width = max(size / 25, 1.4)
        lid = arc(row, column, angle - 0.8, size, 1.6, 0.0, width, 1.0)
        strokes += [lid, arc(row, column, angle + 0.5, size * 0.95, -1.0, 0.0, width * 0.6, 0.6)]
        strokes.append(arc(row - size / 7, column, angle - 0.8, size * 1.1, 1.6, 0.0, width * 0.6, 0.6))
        for t in rng.random(rng.integers(0, 25)):
            root = lid[int(t * len(lid)), :2].astype(float)
            strokes.append(
                arc(
                    root[0],
                    root[1],
                    angle - 2.2 + 1.6 * t,
                    size * rng.uniform(0.1, 0.25),
                    0.6,
                    0.0,
                    rng.uniform(0.8, 1.6),
                    0.9,
                )
            )
        iris = np.zeros(shape, np.uint8)
        centre = lid[len(lid) // 2, 1::-1] + (0, size / 7)
        cv2.circle(iris, (int(centre[0]), int(centre[1])), int(size / 7), 255, -1, cv2.LINE_AA)
        lay(picture, pigment(rng, 0.2), blur(iris / np.float32(255), 1))
    paint_lines(rng, picture, draw(shape, strokes), dark=1, faintest=0.4)


def joinery(rng: Generator, picture: np.ndarray) -> None:
    """Glazing bars, masonry, tiles and grids: a network with T junctions, but ruled straight and even."""
    shape = picture.shape[:2]
    angle, width = rng.choice([0, 0, rng.uniform(0, 3)]), between(rng, 1.8, 12)
    along, across = fields.axes(rng, shape, angle, between(rng, 0.02, 0.5))
    course, span = (width * between(rng, 3, 30) + 6 for _ in range(2))
    across += rng.uniform(0, course) + course * rng.uniform(0, 0.3) * np.sin(across / course * 2)
    along += span * rng.random() * rng.integers(2) * np.floor(across / course + 0.5)
    distance = np.minimum(*(np.abs((a + p / 2) % p - p / 2) for a, p in ((across, course), (along, span))))
    cover = np.clip(width / 2 + 0.5 - distance, 0, 1) * passage(rng, shape, rng.uniform(0.5, 1.5))
    paint_lines(rng, picture, cover, dark=0.75, faintest=0.5)
