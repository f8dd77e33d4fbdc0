"""The candidate map cut into short segments, and their features (thesis 6.3).

A crack network spans the painting, so segments are also cut along a fixed grid. That bounds their reach,
and a tile cuts the same segments as the whole scan would.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from restoration.detection.lines.responses import Responses
from restoration.jit import inner_kernel, kernel

CELL = 16  # px; a power of two

# name: weight in clustering
FEATURES = {
    "confidence": 3.0, "polarity": 3.0, "lightness": 0.7, "red": 0.6, "yellow": 0.6,
    "surrounding lightness": 1.0, "surrounding red": 0.6, "surrounding yellow": 0.6, "depth": 1.0,
    "length": 0.4, "width": 0.7, "level": 0.5, "diagonal": 0.5, "eccentricity": 0.4, "density": 0.7,
}  # fmt: skip


@dataclass(frozen=True)
class Segments:
    """Candidate pixels, row by row, each with the number of its segment."""

    shape: tuple[int, ...]  # of the picture
    places: np.ndarray  # as flat indices
    number: np.ndarray
    sizes: np.ndarray  # pixels in each segment

    def at(self, plane: np.ndarray) -> np.ndarray:
        return plane.reshape(-1).take(self.places)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """A value for each pixel, averaged over each segment."""
        return totals(self.number, values, len(self.sizes)) / self._areas

    def mean_of(self, plane: np.ndarray, places: np.ndarray | None = None) -> np.ndarray:
        """A map averaged over each segment. `places` has a flat index for each pixel, if not its own."""
        if plane.dtype != np.float32:
            return self.mean(plane.take(self.places if places is None else places))
        sums = np.zeros(len(self.sizes), np.float32)
        _add_at(plane.reshape(-1), self.places if places is None else places, self.number, sums)
        return sums / self._areas

    @cached_property
    def _areas(self) -> np.ndarray:
        return self.sizes.astype(np.float32)

    @cached_property
    def pixels(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each pixel."""
        rows = self.places // self.shape[1]
        return rows, self.places - rows * self.shape[1]

    @cached_property
    def centres(self) -> np.ndarray:
        """(2, segments): the row and the column of each centroid, rounded. It lies in the segment's cell."""
        return np.rint([self.mean(axis) for axis in self.pixels]).astype(np.intp)

    def part(self, chosen: np.ndarray) -> "Segments":
        """Only the `chosen` segments, which are given as indices and are numbered in that order."""
        numbers = np.full(len(self.sizes), -1)
        numbers[chosen] = np.arange(len(chosen))
        number = numbers.take(self.number)
        kept = np.flatnonzero(number >= 0)
        return Segments(self.shape, self.places.take(kept), number.take(kept), self.sizes[chosen])

    def paint(self, values: np.ndarray) -> np.ndarray:
        """A map of a value for each pixel; 0 elsewhere."""
        plane = np.zeros(self.shape, values.dtype)
        plane.reshape(-1)[self.places] = values
        return plane

    def paint_each(self, values: np.ndarray) -> np.ndarray:
        """A map of a value for each segment; 0 elsewhere."""
        return self.paint(values.take(self.number))


def totals(number: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """As np.bincount, in float32 and without its checks, which cost five times the sum."""
    sums = np.zeros(count, np.float32)
    _add(values.astype(np.float32, order="C", copy=False), number, sums)
    return sums


@inner_kernel
def _add(values: np.ndarray, number: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(number)):
        sums[np.uintp(number[i])] += values[i]


@inner_kernel
def _add_at(values: np.ndarray, places: np.ndarray, number: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(number)):
        sums[np.uintp(number[i])] += values[np.uintp(places[i])]


def cut(classes: np.ndarray) -> Segments:
    """Connected runs of one class (0 is no candidate) within one cell, in the order of their first pixels."""
    places = np.flatnonzero(classes > 0)
    number = _label(classes.take(places), places, classes.shape[1])
    return Segments(classes.shape, places, number, np.bincount(number))


@kernel
def _label(classes: np.ndarray, places: np.ndarray, columns: int) -> np.ndarray:
    """Union-find, with 8 neighbours, on the candidates alone, which is quicker than scikit-image."""
    parent = np.arange(len(places))
    # For each column, with a spare one between cells: the last pixel there in an even and an odd row.
    width = columns + columns // CELL + 2
    last, keys = np.zeros(2 * width, np.intp), np.full(2 * width, -1)
    y = start = 0
    for i in range(len(places)):
        while places[i] >= start + columns:
            y, start = y + 1, start + columns
        x = places[i] - start
        here, above = y % 2 * width + x + x // CELL + 1, (y + 1) % 2 * width + x + x // CELL + 1
        key = 256 * y + classes[i]
        key_above, root = key - 256 if y % CELL else -2, i
        if keys[above] == key_above:
            root = last[above]  # which is joined to the other three already
        else:
            root = last[above - 1] if keys[above - 1] == key_above else root
            root = last[here - 1] if keys[here - 1] == key else root
            if keys[above + 1] == key_above:
                one, other = _root(parent, root), _root(parent, last[above + 1])
                parent[max(one, other)] = root = min(one, other)
        parent[i], last[here], keys[here] = root, i, key
    count = 0
    for i in range(len(places)):  # a parent comes before its child, and so has its number by then
        is_root = parent[i] == i
        parent[i] = count if is_root else parent[parent[i]]
        count += is_root
    return parent


@inner_kernel
def _root(parent: np.ndarray, i: int) -> int:
    while parent[i] != i:
        i = parent[i]
    return i


def describe(
    segments: Segments, responses: Responses, confidence: np.ndarray, bright: np.ndarray
) -> np.ndarray:
    """(segments, FEATURES), stored by feature. `confidence` and `bright` hold a value for each segment."""
    at, mean_of, enhanced = segments.at, segments.mean_of, responses.enhanced
    lightness, depth = mean_of(enhanced.luminance), segments.mean(at(enhanced.detail) * at(enhanced.contrast))
    colour, surroundings = map(mean_of, responses.chroma), map(mean_of, responses.hue)
    occupied = segments.paint(np.full(len(segments.places), 255, np.uint8))
    density = mean_of(cv2.blur(occupied, (CELL + 1, CELL + 1))) / 255
    strength = np.log(np.abs(depth) + 0.01)
    columns = [confidence, bright, lightness, *colour, lightness - depth, *surroundings, strength]
    return np.stack([*columns, *_shapes(segments), density], dtype=np.float32).T


def _shapes(segments: Segments) -> list[np.ndarray]:
    """Length, width, orientation (as its doubled angle's cosine and sine) and eccentricity, from moments."""
    mean, (y, x) = segments.mean, ((axis & CELL - 1).astype(np.float32) for axis in segments.pixels)
    centre_y, centre_x = mean(y), mean(x)
    yy, xx = mean(y * y) - centre_y**2 + 1 / 12, mean(x * x) - centre_x**2 + 1 / 12
    cosine, sine = xx - yy, 2 * (mean(x * y) - centre_x * centre_y)
    spread = norm(cosine, sine)
    major = (xx + yy + spread) / 2
    length = np.sqrt(12 * major)
    return [length, segments.sizes / length, cosine / (xx + yy), sine / (xx + yy), np.sqrt(spread / major)]


def norm(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """As np.hypot, which is not vectorised."""
    return np.sqrt(x * x + y * y)
