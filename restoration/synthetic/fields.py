"""Random fields and colours, the raw material of simulated paint."""

import cv2
import numpy as np
from numpy.random import Generator

from restoration.jit import kernel

Shape = tuple[int, int]


def between(rng: Generator, low: float, high: float) -> float:
    """Log-uniform, for sizes and strengths that span an order of magnitude."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def blur(image: np.ndarray, sigma: float) -> np.ndarray:
    return cv2.GaussianBlur(image, (0, 0), sigma) if sigma > 0.25 else image


def noise(rng: Generator, shape: Shape, size: float) -> np.ndarray:
    """Smooth noise of about unit variance, with features about `size` px across."""
    if size < 3:
        field = blur(rng.standard_normal(shape, dtype=np.float32), size * 0.4)
        return field / (field.std() + 1e-6)
    coarse: np.ndarray
    if size > 8:  # enlarging in two steps leaves less margin to throw away
        coarse = rng.standard_normal((int(shape[0] / size) + 4, int(shape[1] / size) + 4), dtype=np.float32)
        coarse, size = cv2.resize(coarse, None, fx=size / 4, fy=size / 4, interpolation=cv2.INTER_CUBIC), 4
        top, left = (coarse.shape[0] - shape[0] // 4 - 3) // 2, (coarse.shape[1] - shape[1] // 4 - 3) // 2
        coarse = coarse[top : top + shape[0] // 4 + 3, left : left + shape[1] // 4 + 3]
    else:
        coarse = rng.standard_normal((int(shape[0] / size) + 3, int(shape[1] / size) + 3), dtype=np.float32)
    field = cv2.resize(coarse, None, fx=size, fy=size, interpolation=cv2.INTER_CUBIC)
    return 1.15 * field[2 : 2 + shape[0], 2 : 2 + shape[1]]


def fractal(rng: Generator, shape: Shape, finest: float, coarsest: float, slope: float) -> np.ndarray:
    """Octaves of noise whose amplitude grows as size ** slope; about unit variance."""
    sizes = np.geomspace(finest, coarsest, max(int(np.log(coarsest / finest)) + 1, 2))
    weights = sizes**slope / np.linalg.norm(sizes**slope)
    return np.sum([float(w) * noise(rng, shape, s) for w, s in zip(weights, sizes, strict=True)], axis=0)


def grid(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = np.indices(shape, dtype=np.float32)
    return rows, columns


def axes(rng: Generator, shape: Shape, angle: float, bend: float) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates along and across a direction that wanders by about `bend` px."""
    rows, columns = grid(shape)
    cos, sin = float(np.cos(angle)), float(np.sin(angle))
    return columns * cos + rows * sin, rows * cos - columns * sin + bend * noise(rng, shape, 110)


def streaks(
    rng: Generator, shape: Shape, angle: float, width: float, length: float, bend: float
) -> np.ndarray:
    """Noise drawn out along a direction, as bristles leave it."""
    along, across = axes(rng, shape, angle, bend)
    table = rng.standard_normal((256, 128), dtype=np.float32)
    return cv2.remap(table, along / length, across / width, cv2.INTER_CUBIC, borderMode=cv2.BORDER_WRAP)


def passage(rng: Generator, shape: Shape, share: float, softness: float = 0.1) -> np.ndarray:
    """A soft-edged region, 0 to 1, that covers about `share` of the picture."""
    if share >= 1:
        return np.ones(shape, np.float32)
    field = noise(rng, shape, between(rng, 50, 220))
    return np.clip((float(np.quantile(field[::8, ::8], share)) - field) / softness + 0.5, 0, 1)


def pigment(rng: Generator, lightness: float | None = None) -> np.ndarray:
    """An RGB colour: mostly earths and greys, sometimes a strong one."""
    lightness = rng.uniform(0.06, 0.93) if lightness is None else lightness
    if rng.random() < 0.25:
        hues = np.cos(rng.uniform(0, 2 * np.pi) + np.arange(3) * 2 * np.pi / 3)
        return np.clip(lightness + rng.uniform(0.08, 0.4) * hues, 0.01, 1).astype("f4")
    warmth = np.array([1, 0.1, -1.2]) * rng.normal(0.15, 0.16)
    return np.clip(lightness * (1 + warmth + rng.normal(0, between(rng, 0.01, 0.35), 3)), 0.01, 1).astype(
        "f4"
    )


def lay(picture: np.ndarray, colour: np.ndarray, cover: np.ndarray) -> None:
    """Lay one colour, or a picture of colours, over `picture` in place."""
    _lay(picture, np.broadcast_to(np.asarray(colour, np.float32), picture.shape), cover.astype(np.float32))


@kernel
def _lay(picture: np.ndarray, colour: np.ndarray, cover: np.ndarray) -> None:
    for y in range(picture.shape[0]):
        for x in range(picture.shape[1]):
            if cover[y, x] > 0:
                for c in range(3):
                    picture[y, x, c] += min(cover[y, x], 1) * (colour[y, x, c] - picture[y, x, c])


def relief(height: np.ndarray, angle: float) -> np.ndarray:
    """The shading of a surface under a light from `angle`."""
    down, right = np.gradient(height)
    return float(np.cos(angle)) * right + float(np.sin(angle)) * down
