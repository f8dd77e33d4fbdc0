"""The changes that most need a look: those that are bold, and of which the detector is least sure."""

import heapq
from collections.abc import Iterator
from typing import Any, NamedTuple

import cv2
import numpy as np
import shapely

from restoration.kinds import replaced
from restoration.pipeline.tiles.grid import Grid
from restoration.report.figures.boldness import smoothly_filled
from restoration.report.figures.clusters import SegmentCluster, count_clusters
from restoration.report.figures.spots import pick_apart, spot_size
from restoration.review.live.gestures import outline
from restoration.review.live.run import Run
from restoration.windows import Window

MOST_STOPS = 500
_SIDE = 256  # px, for the usual cracks: a stop is at most this large, so that it can be judged at a glance
_EXAMPLE_SIDE, _EXAMPLES = 64, 4  # px, and how many, of each cluster
_BLOCK = 1024  # px, studied at a time; a whole number of stops' cells
_SURE = 230  # of 255. Sure and doubtful marks never share a stop, so that a whisker comes without the cracks
_LEAST_DOUBT = 0.03  # so that the boldest changes come up even where the detector has no doubt
_GRAIN = 8  # levels; a smaller change cannot be seen
_GAP = 25  # px; the pieces of a broken line, and the lines of a tuft, are one stop


class Stop(NamedTuple):
    score: float
    row: int  # of one of its pixels
    column: int

    @property
    def name(self) -> str:
        return f"{self.column},{self.row}"


class Findings(NamedTuple):
    searched: float  # the share of the painting, so far
    stops: list[Stop]  # the best first
    clusters: list[dict[str, Any]]  # each with its number, its pixels, and the windows of some examples

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Findings":
        return cls(stored["searched"], [Stop(*stop) for stop in stored["stops"]], stored["clusters"])


def search(run: Run) -> Iterator[Findings]:
    """One pass over the painting, which reports after each block. The clusters come with the last."""
    blocks, best, clusters = list(run.files.region.tiles(_BLOCK)), list[Stop](), list[SegmentCluster]()
    for done, block in enumerate(blocks, 1):
        marked, confidence = _maps(run, block)
        best = heapq.nlargest(MOST_STOPS, [*best, *_stops(run, block, marked, confidence)])
        if "clusters" in run.files.maps:
            side = spot_size(run.crack_width, _EXAMPLE_SIDE)
            found = count_clusters(run.files.map("clusters", block), marked, block, side)
            clusters = list(map(SegmentCluster.joined, clusters, found)) or found
        if done < len(blocks):
            yield Findings(done / len(blocks), best, [])
    described = [
        {"number": number, "pixels": pixels, "examples": pick_apart(spots, _EXAMPLES, run.files.region)}
        for number, pixels, _, spots in clusters
        if pixels
    ]
    yield Findings(1, best, described)


def area_of(run: Run, stop: Stop) -> shapely.Geometry:
    """The stop's marked pixels."""
    side, pixel = (
        spot_size(run.crack_width, _SIDE),
        Window(stop.row, stop.column, stop.row + 1, stop.column + 1),
    )
    (cell,) = Grid(run.files.region, side, side).touching(pixel)
    labels = _pieces(*_maps(run, cell))
    return outline(labels == labels[stop.row - cell.top, stop.column - cell.left], cell)


def _maps(run: Run, window: Window) -> tuple[np.ndarray, np.ndarray]:
    """What is replaced, and how surely. A given mask has no doubts."""
    files = run.files
    marked = replaced(files.upright.array(run.found(files.upright.inverse.window(window))))
    sure = files.map("confidence", window) if "confidence" in files.maps else np.full(window.shape, 255)
    return np.ascontiguousarray(marked), sure


def _stops(run: Run, block: Window, marked: np.ndarray, confidence: np.ndarray) -> Iterator[Stop]:
    if not marked.any():
        return
    before, _, _, opaque = run.files.pictures(block)
    change = cv2.absdiff(before, smoothly_filled(before, marked, opaque)).max(axis=2).astype(np.float32)
    weight = np.maximum(change - _GRAIN, 0) * (1 - confidence / 255 + _LEAST_DOUBT)
    for cell in block.tiles(spot_size(run.crack_width, _SIDE)):
        inner = cell.within(block)
        labels = _pieces(marked[inner], confidence[inner])
        rows, columns = np.nonzero(labels)
        scores = np.bincount(labels[rows, columns], weight[inner][rows, columns])
        for label, first in zip(*np.unique(labels[rows, columns], return_index=True), strict=True):
            if scores[label] > 0:
                yield Stop(float(scores[label]), cell.top + int(rows[first]), cell.left + int(columns[first]))


def _pieces(marked: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """A number from 1 for each stop of a cell, on its pixels."""
    labels = np.zeros(marked.shape, np.int32)
    for part in (marked & (confidence >= _SURE), marked & (confidence < _SURE)):
        joined = cv2.dilate(part.view(np.uint8), np.ones((_GAP, _GAP), np.uint8))
        labels[part] = cv2.connectedComponents(joined)[1][part] + labels.max()
    return labels
