"""A painting at a later date: new cracks and flakes in known places, and another photograph of it."""

from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from skimage.graph import MCP_Geometric

from restoration.synthetic.camera import Camera
from restoration.synthetic.fields import blur, noise

CRACK_LENGTH, FLAKE_WIDTH = 100, 8  # px
_SIDE = 2 * CRACK_LENGTH + 1  # px, of the square that holds a crack, which starts in its middle
_LEAST_DARKNESS = 0.1  # share of the light that a crack takes along three quarters of its length
_DARK_PAINT = 0.25  # on which cracks are pale
_GROUNDS = np.array(
    [(0.88, 0.84, 0.74), (0.76, 0.66, 0.5), (0.6, 0.36, 0.24), (0.26, 0.19, 0.13)], np.float32
)
_LEAST_FLAKE_CONTRAST = 0.16
_SPACING = 160  # px, of the grid on which changes are placed
_SPECKS = 150  # of dust, and as many glints, in a megapixel
_FIBRES = 3


class Crack(NamedTuple):
    opacity: np.ndarray  # float32 (rows, columns)
    path: np.ndarray  # (n, 2) x and y in it


class Change(NamedTuple):
    kind: str  # "dark crack", "pale crack" or "flake"
    points: np.ndarray  # (n, 2) x and y: a crack's centre line, or a flake's middle


def lift_cracks(rng: Generator, picture: np.ndarray, tries: int) -> list[Crack]:
    """Stretches of dark cracks, as wide and dark as they are, from a uint8 RGB picture of plain paint."""
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    darkness = (1 - grey / np.maximum(cv2.medianBlur(grey, 15), 1).astype(np.float32)).clip(0, 1)
    smooth, half, cracks = blur(darkness, 0.6), CRACK_LENGTH, []
    starts = np.argwhere(smooth[half:-half, half:-half] > 2 * _LEAST_DARKNESS)
    for top, left in rng.permutation(starts)[:tries]:
        square = np.s_[top : top + _SIDE, left : left + _SIDE]
        search = MCP_Geometric(1 / (smooth[square].clip(0, 0.25) + 0.01) ** 2)
        costs = search.find_costs([(half, half)])[0]
        costs[1:-1, 1:-1] = np.inf
        path = np.array(search.traceback(np.unravel_index(costs.argmin(), costs.shape)))[::3, ::-1]
        path = path[np.r_[0, np.linalg.norm(np.diff(path, axis=0), axis=1).cumsum()] <= CRACK_LENGTH + 2]
        if np.percentile(smooth[square][path[:, 1], path[:, 0]], 25) >= _LEAST_DARKNESS:
            band = cv2.polylines(np.zeros((_SIDE, _SIDE), np.float32), [path.astype(np.int32)], False, 1, 3)
            cracks.append(Crack(darkness[square] * blur(band, 0.7), path))
    return cracks


def add_changes(
    rng: Generator, picture: np.ndarray, cracks: list[Crack], count: int
) -> tuple[np.ndarray, list[Change]]:
    """A copy of a uint8 RGB picture with up to `count` changes, cracks and flakes in turn, well apart."""
    paint, changes = picture / np.float32(255), []
    tops, lefts = (range(_SPACING, side - _SPACING, _SPACING) for side in picture.shape[:2])
    for number, place in enumerate(rng.permutation([(x, y) for y in tops for x in lefts])[:count]):
        place = place + rng.integers(-8, 9, 2)
        if number % 2:
            changes.append(_add_flake(rng, paint, place))
        else:
            changes.append(_add_crack(paint, cracks[rng.integers(len(cracks))], place))
    return np.rint(255 * paint).astype(np.uint8), changes


def _add_crack(paint: np.ndarray, crack: Crack, place: np.ndarray) -> Change:
    left, top = corner = place - (crack.path.min(axis=0) + crack.path.max(axis=0)) // 2
    path = crack.path + corner
    is_pale = np.median(paint[path[:, 1], path[:, 0]]) < _DARK_PAINT
    y, x = np.nonzero(crack.opacity)
    paint[y + top, x + left] += crack.opacity[y, x, None] * (is_pale * _GROUNDS[1] - paint[y + top, x + left])
    return Change("pale crack" if is_pale else "dark crack", path)


def _add_flake(rng: Generator, paint: np.ndarray, place: np.ndarray) -> Change:
    (x, y), reach = place, FLAKE_WIDTH
    down, across = np.mgrid[-reach : reach + 1, -reach : reach + 1]
    angle = np.arctan2(down, across)
    radius = FLAKE_WIDTH / 2 * (1 + sum(0.1 * np.cos(n * angle + rng.uniform(0, 7)) for n in (2, 3, 5)))
    patch = paint[y - reach : y + reach + 1, x - reach : x + reach + 1]
    ground = rng.choice(
        _GROUNDS[np.abs(_GROUNDS - patch.mean(axis=(0, 1))).mean(axis=1) > _LEAST_FLAKE_CONTRAST]
    )
    patch += (radius - np.hypot(down, across) + 0.5).clip(0, 1)[..., None] * (ground - patch)
    return Change("flake", place[None])


def new_shot(rng: Generator, picture: np.ndarray, *, moved: bool) -> np.ndarray:
    """Another photograph of a uint8 RGB picture: other dust, glints, light, colour, focus, noise and JPEG.

    If `moved`, it is also turned by up to 2°, scaled by up to 8 %, and bent by 3 px.
    """
    paint, shape = picture / np.float32(255), picture.shape[:2]
    _soil(rng, paint)
    rows, columns = (axis.astype(np.float32) for axis in np.indices(shape))
    if moved:
        middle = shape[1] / 2, shape[0] / 2
        turn = cv2.getRotationMatrix2D(middle, rng.uniform(-2, 2), rng.uniform(0.92, 1.08))
        bent = [axis + 3 * noise(rng, shape, 400) for axis in (columns, rows)]
        paint = cv2.remap(paint, cv2.transform(cv2.merge(bent), turn), None, cv2.INTER_CUBIC).clip(0, 1)
    slopes = rng.uniform(-0.2, 0.2, 2).tolist()
    light = 1 + slopes[0] * (rows / shape[0] - 0.5) + slopes[1] * (columns / shape[1] - 0.5)
    mixing = np.diag(rng.uniform(0.85, 1.05, 3)) + rng.uniform(-0.04, 0.04, (3, 3))
    paint = cv2.transform(paint ** rng.uniform(0.85, 1.15), mixing) * light[..., None]
    camera = Camera(rng.uniform(0.3, 1.1), noise=rng.uniform(0.004, 0.012), jpeg=int(rng.integers(80, 96)))
    return camera.record(rng, [camera.focus(paint)])[0]


def _soil(rng: Generator, paint: np.ndarray) -> None:
    """Lays glints and specks of dust, 1.5 to 4 px wide, and pale curled fibres of up to 40 px, in place."""
    megapixels, reach = paint[..., 0].size / 1e6, 5
    distances = np.hypot(*np.mgrid[-reach : reach + 1, -reach : reach + 1])[..., None]
    for number in range(round(2 * _SPECKS * megapixels)):
        top, left = rng.integers(0, np.array(paint.shape[:2]) - 2 * reach)
        patch, width = paint[top : top + 2 * reach + 1, left : left + 2 * reach + 1], rng.uniform(1.5, 4)
        colour = 1 if number % 2 else rng.choice((0.15, 0.75))
        patch += rng.uniform(0.5, 1) * 0.5 ** ((2 * distances / width) ** 2) * (colour - patch)
    fibres = np.zeros(paint.shape[:2], np.uint8)
    for _ in range(round(_FIBRES * megapixels)):
        angles = rng.uniform(0, 7) + rng.normal(rng.normal(0, 0.06), 0.1, rng.integers(12, 41)).cumsum()
        path = rng.random(2) * paint.shape[1::-1] + np.c_[np.cos(angles), np.sin(angles)].cumsum(axis=0)
        cv2.polylines(fibres, [path.astype(np.int32)], False, 90, 1, cv2.LINE_AA)
    paint += (fibres / np.float32(255))[..., None] * (0.85 - paint)
