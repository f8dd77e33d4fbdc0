"""The picture on the demo's panel. It is laid out on a board of 900 by 1200 and scaled to cover any shape."""

from collections.abc import Sequence

import cv2
import numpy as np
from numpy.random import Generator

from restoration.synthetic import fields, script
from restoration.synthetic.fields import blur, lay, noise
from restoration.synthetic.strokes import arc, curve, draw, stroke

Points = Sequence[tuple[float, float]]

# From Ecclesiastes 3, in the Vulgate.
_VERSES = (
    "mnia tempus\nhabent et suis\nspatiis transeunt\nuniversa sub caelo.\n"
    "Tempus nascendi\net tempus moriendi.\n"
    "Tempus plantandi\net tempus evellendi\nquod plantatum est.",
    "Tempus destruendi\net tempus aedificandi.\nTempus flendi\net tempus ridendi.\nTempus scindendi\n"
    "et tempus consuendi.\nTempus tacendi\net tempus loquendi.\nAMEN",
)
_LEDGE = 690


class _Board:
    def __init__(self, rng: Generator, shape: fields.Shape) -> None:
        self.rng, self.shape, self.scale = rng, shape, max(shape[0] / 900, shape[1] / 1200)
        self.picture: np.ndarray = np.zeros((*shape, 3), np.float32)
        self.y, self.x = (axis / self.scale for axis in fields.grid(shape))

    def area(self, outline: Points, rounding: int = 0, softness: float = 0.8) -> np.ndarray:
        cover = np.zeros(self.shape, np.uint8)
        points = curve(np.array([*outline, outline[0]]) * self.scale, rounding)
        cv2.fillPoly(cover, [np.rint(points[:, ::-1]).astype(np.int32)], 255)
        return blur(cover / np.float32(255), softness * self.scale)

    def paint(
        self, colour: tuple[float, float, float], cover: np.ndarray, light: np.ndarray | None = None
    ) -> None:
        tint = np.array(colour, np.float32)
        lay(self.picture, tint if light is None else tint * light[..., None], cover)

    def shade(self, cover: np.ndarray) -> None:
        self.picture *= 1 - cover[..., None]

    def lines(
        self, colour: tuple[float, float, float], strokes: list[np.ndarray], opacity: float = 1
    ) -> None:
        scaled = [dabs * np.array([self.scale] * 3 + [1]) for dabs in strokes]
        self.paint(colour, opacity * blur(draw(self.shape, scaled), 0.55))

    def glow(self, row: float, column: float, height: float, width: float) -> np.ndarray:
        return np.exp(-(((self.y - row) / height) ** 2) - ((self.x - column) / width) ** 2)


def paint(rng: Generator, shape: fields.Shape) -> np.ndarray:
    """(rows, columns, 3) float32 from 0 to 1."""
    board = _Board(rng, shape)
    _room(board)
    _book(board)
    _jug(board)
    _quince(board, 668, 862, 76, (0.86, 0.66, 0.2))
    _quince(board, 700, 745, 52, (0.72, 0.24, 0.13))
    _handle(board)
    bristles = fields.streaks(rng, shape, 1.2, 2.6, 26, 25)
    board.picture *= 1 + (0.012 * bristles + 0.022 * fields.fractal(rng, shape, 2, 60, 0.15))[..., None]
    return np.clip(board.picture * np.array([1, 0.98, 0.9], np.float32) + 0.015, 0, 1)  # old varnish


def _handle(board: _Board) -> None:
    """The painter's hand: no edge is quite true, and no two strokes have quite the same tone."""
    rng, shape = board.rng, board.shape
    rows, columns = (axis + 0.5 * board.scale * noise(rng, shape, 34) for axis in fields.grid(shape))
    board.picture = cv2.remap(board.picture, columns, rows, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    for tone in (0.07, -0.07):
        places = rng.random((shape[0] * shape[1] // 700, 2)) * shape
        marks = [
            arc(place[0], place[1], rng.normal(1.2, 0.35), rng.uniform(25, 70), 0.4, 0.1, 9.0, rng.random())
            for place in places
        ]
        board.shade(tone * blur(draw(shape, marks), 1.2))


def _room(board: _Board) -> None:
    rng, shape = board.rng, board.shape
    folds = fields.streaks(rng, shape, np.pi / 2 - 0.06, 42 * board.scale, 900 * board.scale, 5)
    light = (0.55 + 0.85 * board.glow(230, 380, 420, 560)) * (1 + 0.3 * np.tanh(blur(folds, 3)))
    board.paint((0.08, 0.15, 0.11), np.ones(shape), light)
    stone = 1 + 0.04 * fields.streaks(rng, shape, 0, 9, 90, 4) + 0.25 * board.glow(760, 400, 200, 500)
    board.paint(
        (0.5, 0.41, 0.3),
        np.clip((board.y - _LEDGE) / 3, 0, 1),
        stone * np.clip((board.y - 600) / 170, 0.4, 1),
    )
    board.paint((0.3, 0.23, 0.17), np.clip((board.y - 800) / 4, 0, 1), stone * (1 - (board.y - 800) / 300))
    hand = script.Hand(24, 4.2, stretch=1.1)
    board.lines((0.8, 0.64, 0.3), script.write(rng, "ARTE NON MARTE", hand, (866, 400)), 0.9)


def _book(board: _Board) -> None:
    board.shade(0.6 * board.area([(230, 130), (230, 770), (750, 800), (750, 110)], softness=16))
    board.paint(
        (0.4, 0.1, 0.07), board.area([(196, 62), (204, 400), (196, 736), (722, 744), (730, 400), (722, 54)])
    )
    for side, verses in zip((-1, 1), _VERSES, strict=True):
        for leaf, tone in ((12, 0.62), (6, 0.8), (0, 1.0)):
            top = curve(np.array([(212, 400), (160, 400 + side * 90), (186, 400 + side * (308 + leaf))]))
            bottom = top[::-1] + np.array([505 + leaf, 0])
            gutter = 1 - 0.5 * np.exp(-np.abs(board.x - 400) / 22) - 0.07 * side * (board.x - 400) / 300
            page = board.area([*map(tuple, top), *map(tuple, bottom)])
            board.paint(
                (0.88, 0.82, 0.68), page, tone * gutter * (1 + 0.015 * noise(board.rng, board.shape, 50))
            )
        left, hand = 278 + 160 * side, script.Hand(16, 3.5, 0.4, 0.6, rounding=1)
        for number, line in enumerate(verses.split("\n")):
            indent = 78 * (side < 0 and number < 2)
            ink = (0.6, 0.13, 0.08) if line == "AMEN" or number == 4 else (0.16, 0.1, 0.07)
            board.lines(ink, script.write(board.rng, line, hand, (262 + 47 * number, left + indent)))
    board.paint((0.14, 0.24, 0.5), board.area([(232, 118), (232, 186), (316, 186), (316, 118)]))
    board.lines((0.88, 0.7, 0.28), script.write(board.rng, "O", script.Hand(42, 11, stretch=0.8), (306, 127)))
    vine = arc(660, 120, -0.2, 230, 0.4, 0.8, 2.0, 1.0)
    tendrils = [
        arc(float(dab[0]), float(dab[1]), (-1) ** i * 1.0, 26, (-1) ** i * 4.0, 0, 1.7, 1.0)
        for i, dab in enumerate(vine[20::42])
    ]
    board.lines((0.55, 0.16, 0.1), [vine, *tendrils], 0.85)


def _jug(board: _Board) -> None:
    rng, stems, ears = board.rng, [], []
    for lean in np.linspace(-0.38, 0.3, 9):
        stem = arc(490, 1015 + 50 * lean, lean - np.pi / 2, rng.uniform(220, 350), 1.1 * lean, 0.02, 1, 1)[
            :, :2
        ]
        stems.append(stroke(stem, np.linspace(3.4, 2.2, len(stem))))
        heading = 2.1 * lean - np.pi / 2
        for i, (row, column) in enumerate(stem[-100::9].tolist()):
            ears.append(arc(row, column, heading + (-1) ** i * 0.45, 17, (-1) ** i * -0.3, 0, 6.5, 1.0))
            stems.append(arc(row, column, heading + (-1) ** i * 0.24, 62, 0.05, 0, 1.2, 0.7))
    board.lines((0.62, 0.52, 0.24), stems)
    board.lines((0.8, 0.63, 0.27), ears)
    board.shade(0.6 * board.glow(742, 1065, 22, 120))
    profile = [(470, 48), (480, 46), (520, 30), (575, 92), (660, 96), (725, 50), (745, 56)]
    outline = [(row, 1015 - half) for row, half in profile] + [
        (row, 1015 + half) for row, half in profile[::-1]
    ]
    body = board.area(outline, 2)
    board.paint((0.2, 0.29, 0.5), body, 0.45 + 1.0 * board.glow(600, 975, 150, 70))
    band = [arc(625, column, -1.2, 44, 5.2, 0, 2.4, 1.0) for column in np.arange(932.0, 1090, 24)]
    board.lines(
        (0.78, 0.78, 0.72),
        [*band, arc(590, 935, 0.2, 162, -0.4, 0, 2.6, 1.0), arc(655, 930, 0.2, 172, -0.4, 0, 2.6, 1.0)],
        0.7,
    )
    board.paint((0.95, 0.95, 0.9), 0.8 * board.glow(572, 982, 12, 7))


def _quince(
    board: _Board, row: float, column: float, radius: float, colour: tuple[float, float, float]
) -> None:
    board.shade(0.7 * board.glow(row + 0.92 * radius, column + 0.4 * radius, 0.22 * radius, 1.1 * radius))
    down, right = (board.y - row) / radius, (board.x - column) / radius
    distance = np.hypot(down, right) * (1 + 0.02 * np.sin(5 * np.arctan2(down, right)))
    facing = 0.65 * np.sqrt(np.clip(1 - distance**2, 0, 1)) - 0.45 * down - 0.55 * right
    light = 0.33 + 0.72 * np.clip(facing, 0, 1) + 0.025 * noise(board.rng, board.shape, 12)
    board.paint(colour, np.clip((1 - distance) * radius / 2, 0, 1), light)
    board.paint(
        (1, 0.95, 0.8), 0.6 * board.glow(row - 0.4 * radius, column - 0.42 * radius, radius / 7, radius / 9)
    )
    board.lines((0.2, 0.12, 0.06), [arc(row - 0.8 * radius, column, -1.5, 0.5 * radius, 0.8, 0, 6.0, 1.0)])
