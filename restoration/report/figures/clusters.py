"""The segment clusters of a crack map: how much of each there is, and examples of it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ImageColor

from restoration.kinds import masked, replaced
from restoration.report.figures.details import subdued
from restoration.report.figures.spots import Spot, best_cells
from restoration.report.run_files import RunFiles
from restoration.report.viewer.pyramid import save_picture
from restoration.settings.detection import CLUSTERS
from restoration.windows import Window

EXAMPLES = 6
COLOURS = {"marked": "#3cc3ff", "not marked": "#f57c00"}


class SegmentCluster(NamedTuple):
    number: int
    pixels: int  # of candidate cracks
    marked: int
    spots: list[Spot]

    def joined(self, other: "SegmentCluster") -> "SegmentCluster":
        spots = sorted(self.spots + other.spots, reverse=True)[: 20 * EXAMPLES]
        return SegmentCluster(self.number, self.pixels + other.pixels, self.marked + other.marked, spots)


def count_clusters(numbers: np.ndarray, kinds: np.ndarray, block: Window, side: int) -> list[SegmentCluster]:
    """Clusters 1 to CLUSTERS in one block, with cells of `side` px drawn by lot as examples."""
    rows, columns = np.nonzero(numbers > 0)
    members = numbers[rows, columns].astype(np.intp)
    shape = (CLUSTERS + 1, -(-block.shape[0] // side), -(-block.shape[1] // side))
    cells = np.ravel_multi_index((members, rows // side, columns // side), shape)
    counts = np.bincount(cells, minlength=np.prod(shape)).reshape(shape)
    marked = np.bincount(members, replaced(kinds[rows, columns]), CLUSTERS + 1)
    # The largest of weight / exponential noise is a weighted draw, over all blocks at once. The fullest
    # cells alone would show only the cluster's densest passage, and a cell with a speck shows nothing.
    weights = np.where(counts >= np.minimum(side / 2, counts.max(axis=(1, 2), keepdims=True)), counts, 0)
    lots = weights.astype(float) ** 2 / np.random.default_rng(block).exponential(size=shape)
    return [
        SegmentCluster(
            n, int(counts[n].sum()), int(marked[n]), best_cells(lots[n], block, side, 2 * EXAMPLES)
        )
        for n in range(1, CLUSTERS + 1)
    ]


def example_picture(files: RunFiles, number: int, window: Window) -> np.ndarray:
    """The scan, and below it the cluster's pixels."""
    scan = files.pictures(window).before
    member, marked = files.map("clusters", window) == number, masked(files.map("cracks", window))
    crack_map = subdued(scan)
    crack_map[member & marked] = ImageColor.getrgb(COLOURS["marked"])
    crack_map[member & ~marked] = ImageColor.getrgb(COLOURS["not marked"])
    return np.vstack([scan, crack_map])


def draw_examples(task: tuple[RunFiles, Path, int, list[Window]]) -> None:
    files, folder, number, windows = task
    (folder / "clusters").mkdir(exist_ok=True)
    for index, window in enumerate(windows, 1):
        save_picture(
            folder / "clusters" / f"{number}-{index}.jpg", example_picture(files, number, window), 95
        )
