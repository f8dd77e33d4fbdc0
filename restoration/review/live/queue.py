"""The queue of the review: the marked lines that are most likely paint, and whose fill shows most.

A line's score is the probability that it is paint, times the visibility of its fill. Visibility is the L2
norm of the change in levels, so it grows with contrast and with the square root of the line's length. How
many other cracks lie around the line does not count.
"""

import base64
import hashlib
import heapq
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import cv2
import imagecodecs
import numpy as np
import shapely
from scipy import ndimage

from restoration.kinds import replaced
from restoration.report.figures.boldness import doubt, smoothly_filled
from restoration.report.figures.clusters import SegmentCluster, count_clusters
from restoration.report.figures.spots import pick_apart, spot_size
from restoration.review.live.lines import split_lines
from restoration.review.live.regions import RIM_REACH, USUAL_WIDTH, outline, with_surroundings
from restoration.review.live.run import Run
from restoration.windows import Window

VERSION = 2  # of the search; a stored queue of another version is searched again
MAX_STOPS = 500
_BLOCK = 1024  # px searched at a time; a stop ends at its block's edge
_EXAMPLE_SIDE, _EXAMPLES = 64, 4  # px, and how many, of each cluster
_GRAIN = 8  # levels; a smaller change cannot be seen
_SURROUNDINGS, _LINE = 1, 2  # the values of a stop's picture


class Stop(NamedTuple):
    score: float
    name: str  # a hash of its pixels, so that the same line has the same name in every search
    window: Window
    picture: str  # a PNG of the window, in base64

    def area(self, label: Literal["keep", "fill"]) -> shapely.Geometry:
        """To keep: all that the page outlines. To fill: the marked line inside that."""
        values = imagecodecs.png_decode(base64.b64decode(self.picture))
        return outline(values >= (_SURROUNDINGS if label == "keep" else _LINE), self.window)


class Queue(NamedTuple):
    searched: float  # the share of the painting, so far
    stops: list[Stop]  # the highest score first
    clusters: list[dict[str, Any]]  # each with its number, its pixels, and the windows of some examples
    error: str | None = None  # that has ended the search early

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Queue":
        stops = [
            Stop(score, name, Window(*window), picture) for score, name, window, picture in stored["stops"]
        ]
        return cls(stored["searched"], stops, stored["clusters"])


def search(run: Run) -> Iterator[Queue]:
    """One pass over the painting, which yields the queue after each block. The last has the clusters."""
    blocks, best, clusters = list(run.files.region.tiles(_BLOCK)), list[Stop](), list[SegmentCluster]()
    for done, block in enumerate(blocks, 1):
        kinds = np.ascontiguousarray(
            run.files.upright.array(run.found(run.files.upright.inverse.window(block)))
        )
        stops = _stops(run, block, run.files.legend.treated(kinds), [stop.score for stop in best])
        best = heapq.nlargest(MAX_STOPS, [*best, *stops])
        if "clusters" in run.files.maps:
            side = spot_size(run.crack_width, _EXAMPLE_SIDE)
            found = count_clusters(run.files.map("clusters", block), kinds, block, side)
            clusters = list(map(SegmentCluster.joined, clusters, found)) or found
        if done < len(blocks):
            yield Queue(done / len(blocks), best, [])
    described = [
        {"number": number, "pixels": pixels, "examples": pick_apart(spots, _EXAMPLES, run.files.region)}
        for number, pixels, _, spots in clusters
        if pixels
    ]
    yield Queue(1, best, described)


def _stops(run: Run, block: Window, kinds: np.ndarray, rivals: list[float]) -> Iterator[Stop]:
    """The block's lines whose scores are high enough to enter a queue that has the scores `rivals`."""
    marked, scale = replaced(kinds), max(run.crack_width / USUAL_WIDTH, 1)
    if not marked.any():
        return
    before, _, _, opaque = run.files.pictures(block)
    change = before.astype(np.float32) - smoothly_filled(before, marked, opaque)
    confidence = _confidence(run, block, scale)
    lines = split_lines(marked, confidence, change.sum(axis=2), scale)

    labels = lines.labels[marked]
    energy = np.maximum(np.abs(change[marked]).max(axis=1) - _GRAIN, 0) ** 2
    totals = np.bincount(labels, energy)
    scores = np.bincount(labels, energy * doubt(confidence[marked])) / np.maximum(totals, 1) * np.sqrt(totals)
    lowest = heapq.nlargest(MAX_STOPS, [*rivals, *scores])[-1]
    boxes, whole = ndimage.find_objects(lines.labels), Window.whole(block.shape)
    for label in np.flatnonzero((scores >= lowest) & (scores > 0)).tolist():
        crop = Window.of(boxes[label - 1]).grown(round(RIM_REACH * scale)).clipped(whole)
        line = lines.pixels(label, crop.slices)
        values = np.where(line, _LINE, _SURROUNDINGS * with_surroundings(line, kinds[crop.slices]))
        window = Window(*map(int, np.add(crop, block[:2] * 2)))
        yield _stop(float(scores[label]), window, values.astype(np.uint8))


def _confidence(run: Run, block: Window, scale: float) -> np.ndarray:
    """float32 (rows, columns), from 0 to 1. A given mask has none, and counts as certain.

    A crack's fringe and borders may have none of their own, so each pixel takes the highest beside it.
    """
    if "confidence" not in run.files.maps:
        return np.ones(block.shape, np.float32)
    stored = run.files.map("confidence", block)
    nearby = cv2.dilate(stored, np.ones((2 * round(2 * scale) + 1,) * 2, np.uint8))
    return np.where(nearby > 0, nearby, 255).astype(np.float32) / 255


def _stop(score: float, window: Window, values: np.ndarray) -> Stop:
    name = hashlib.sha256(repr(tuple(window)).encode() + values.tobytes()).hexdigest()[:12]
    return Stop(score, name, window, base64.b64encode(imagecodecs.png_encode(values)).decode())
