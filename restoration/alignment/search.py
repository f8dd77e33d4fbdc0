"""Guesses at the coarse fit by trying every turn and size on thumbnails.

This is for images that share no keypoints, as a photograph and an X-ray seldom do.
"""

import math

import cv2
import numpy as np

from restoration.alignment.keypoints import Guess
from restoration.alignment.matching import edge_directions
from restoration.alignment.warp import scaling

OVERVIEW = 1024  # px; the longest picture that a task is given
SIZE_STEP = 1.06  # between the sizes that are tried
_THUMBNAIL = 72  # px, the root of the area of the picture that is looked for
_TURNS = 96
_BORDER = 2  # px of a thumbnail that are left out; any two paintings have their frames in common


def search_sizes(task: tuple[np.ndarray, np.ndarray, list[float]]) -> list[Guess]:
    """A task: for each size, the best map from one uint8 (rows, columns, channels) picture to a part of it.

    A size is the root of the whole's area over that of the part's. The score is the correlation of the
    edges' directions, over its spread if the pixels were independent.
    """
    whole, part, sizes = task
    thumbnail, to_thumbnail = _shrunk(part, _THUMBNAIL)
    shrunk = [_shrunk(whole, _THUMBNAIL * size) for size in sizes]
    fields = [_inner_directions(picture) for picture, _ in shrunk]
    side = math.ceil(math.hypot(*thumbnail.shape[:2]))
    # The correlation is circular. The padding lets half of the part lie beyond the whole.
    longest = np.max([field.shape[:2] for field in fields], axis=0)
    canvas = [cv2.getOptimalDFTSize(max(int(length) + _THUMBNAIL // 2, side)) for length in longest]
    spectra = [_spectrum(field / max(field.std(), 1e-6), canvas) for field in fields]
    best = [Guess(0, np.eye(3))] * len(sizes)
    for turn in _turns(thumbnail.shape, side):
        turned = cv2.warpAffine(
            thumbnail, turn[:2], (side, side), None, cv2.INTER_CUBIC, cv2.BORDER_REPLICATE
        )
        shown = cv2.warpAffine(_inner(thumbnail.shape), turn[:2], (side, side))
        field = edge_directions(turned) * shown[..., None]
        spectrum = _spectrum(field / max(float(np.linalg.norm(field)), 1e-6), canvas)
        for index, (picture, to_picture) in enumerate(shrunk):
            product = cv2.mulSpectrums(spectra[index], spectrum, 0, conjB=True)
            scores = cv2.extractChannel(cv2.idft(product, flags=cv2.DFT_SCALE), 0)
            _, score, _, corner = cv2.minMaxLoc(scores)
            if score > best[index].score:
                period, middle = np.array(canvas[::-1]), (np.array(picture.shape[1::-1]) - side) / 2
                shift = np.eye(3)
                shift[:2, 2] = -(corner - period * np.round((corner - middle) / period))
                best[index] = Guess(score, np.linalg.inv(turn @ to_thumbnail) @ shift @ to_picture)
    return [guess for guess in best if guess.score]


def _shrunk(picture: np.ndarray, side: float) -> tuple[np.ndarray, np.ndarray]:
    """The picture with an area of `side` squared, and the homography to it."""
    rows, columns = picture.shape[:2]
    width, height = (max(round(length * side / math.sqrt(rows * columns)), 1) for length in (columns, rows))
    small = cv2.resize(picture.astype(np.float32), (width, height), interpolation=cv2.INTER_AREA)
    return small, scaling(width / columns, height / rows)


def _turns(shape: tuple[int, ...], side: int) -> list[np.ndarray]:
    """Homographies that turn a picture, and perhaps mirror it, into the middle of a square."""
    turns = []
    for angle in np.linspace(0, 2 * np.pi, _TURNS, endpoint=False):
        for mirror in (1, -1):
            turn = np.eye(3)
            turn[:2, :2] = [[mirror * np.cos(angle), -np.sin(angle)], [mirror * np.sin(angle), np.cos(angle)]]
            turn[:2, 2] = (side - 1) / 2 - turn[:2, :2] @ (np.array(shape[1::-1]) - 1) / 2
            turns.append(turn)
    return turns


def _inner(shape: tuple[int, ...]) -> np.ndarray:
    weights = np.zeros(shape[:2], np.float32)
    weights[_BORDER:-_BORDER, _BORDER:-_BORDER] = 1
    return weights


def _inner_directions(picture: np.ndarray) -> np.ndarray:
    return edge_directions(picture) * _inner(picture.shape)[..., None]


def _spectrum(field: np.ndarray, canvas: list[int]) -> np.ndarray:
    padded = np.zeros((*canvas, 2), np.float32)
    padded[: field.shape[0], : field.shape[1]] = field
    return cv2.dft(padded)
