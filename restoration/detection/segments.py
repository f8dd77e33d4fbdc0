"""The candidate map cut into short segments, and their features (thesis 6.3).

A crack network spans the painting, so segments are also cut along a fixed grid. That bounds their reach,
and a tile cuts the same segments as the whole scan would.
"""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np
from skimage.measure import label

from restoration.detection.lines.responses import Responses
from restoration.jit import kernel

CELL = 16

# name: weight in clustering
FEATURES = {
    "confidence": 3.0, "polarity": 3.0, "lightness": 0.7, "red": 0.6, "yellow": 0.6,
    "surrounding lightness": 1.0, "surrounding red": 0.6, "surrounding yellow": 0.6, "depth": 1.0,
    "length": 0.4, "width": 0.7, "level": 0.5, "diagonal": 0.5, "eccentricity": 0.4, "density": 0.7,
}  # fmt: skip


@dataclass(frozen=True)
class Segments:
    """Candidate pixels, each with the number of its segment."""

    shape: tuple[int, ...]  # of the picture
    places: np.ndarray  # as flat indices
    number: np.ndarray
    sizes: np.ndarray  # pixels in each segment

    def at(self, plane: np.ndarray) -> np.ndarray:
        return plane.reshape(-1, *plane.shape[2:]).take(self.places, 0)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """A value for each pixel, averaged over each segment."""
        return _totals(self.number, values.astype(np.float32, copy=False), len(self.sizes)) / self.sizes

    @cached_property
    def centres(self) -> np.ndarray:
        """(2, segments): the row and the column of each centroid, rounded. It lies in the segment's cell."""
        axes = np.divmod(self.places, self.shape[1])
        return np.rint([self.mean(axis) for axis in axes]).astype(np.intp)

    def paint(self, values: np.ndarray) -> np.ndarray:
        """A map of a value for each pixel; 0 elsewhere."""
        plane = np.zeros(self.shape, values.dtype)
        plane.reshape(-1)[self.places] = values
        return plane

    def paint_each(self, values: np.ndarray) -> np.ndarray:
        """A map of a value for each segment; 0 elsewhere."""
        return self.paint(values[self.number])


@kernel
def _totals(number: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """As np.bincount, without its checks and conversions, which cost five times the sum."""
    totals = np.zeros(count)
    for i in range(len(number)):
        totals[number[i]] += values[i]
    return totals


def cut(classes: np.ndarray) -> Segments:
    """Connected runs of one class (1 to 15; 0 is no candidate) within one cell, in a map of whole cells."""
    down, across = ((np.arange(side) // CELL % 2).astype(np.uint8) for side in classes.shape)
    labels = label((classes + 16 * across + 32 * down[:, None]) * (classes > 0), connectivity=2)
    places = np.flatnonzero(classes > 0)
    number = labels.take(places).astype(np.intp) - 1
    return Segments(classes.shape, places, number, np.bincount(number))


def describe(
    segments: Segments, responses: Responses, confidence: np.ndarray, bright: np.ndarray
) -> np.ndarray:
    """(segments, FEATURES). `confidence` and `bright` hold a value for each segment."""
    at, mean, enhanced = segments.at, segments.mean, responses.enhanced
    lightness, depth = mean(at(enhanced.luminance)), mean(at(enhanced.detail) * at(enhanced.contrast))
    colour = [mean(channel) for channel in at(responses.chroma).T]
    surroundings = [mean(channel) for channel in at(responses.hue).T]
    occupied = segments.paint(np.full(len(segments.places), 255, np.uint8))
    density = mean(at(cv2.blur(occupied, (CELL + 1, CELL + 1)))) / 255
    strength = np.log(np.abs(depth) + 0.01)
    columns = [confidence, bright, lightness, *colour, lightness - depth, *surroundings, strength]
    return np.stack([*columns, *_shapes(segments), density], 1).astype(np.float32)


def _shapes(segments: Segments) -> list[np.ndarray]:
    """Length, width, orientation (as its doubled angle's cosine and sine) and eccentricity, from moments."""
    mean, places = segments.mean, segments.places.astype(np.uint32)
    y, x = ((axis % CELL).astype(np.float32) for axis in (places // segments.shape[1], places))
    centre_y, centre_x = mean(y), mean(x)
    yy, xx = mean(y * y) - centre_y**2 + 1 / 12, mean(x * x) - centre_x**2 + 1 / 12
    cosine, sine = xx - yy, 2 * (mean(x * y) - centre_x * centre_y)
    spread = np.hypot(cosine, sine)
    major = (xx + yy + spread) / 2
    length = np.sqrt(12 * major)
    return [length, segments.sizes / length, cosine / (xx + yy), sine / (xx + yy), np.sqrt(spread / major)]
