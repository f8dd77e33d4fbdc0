"""The stage that fills each tile and its overlap with its neighbours."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from restoration import inpainting
from restoration.kinds import masked, replaced, retoned
from restoration.pipeline.tiles.blend import OVERLAP
from restoration.pipeline.tiles.store import Counts, TileStore
from restoration.pipeline.tiles.subject import Read, Subject
from restoration.pipeline.tiles.threads import single_threaded
from restoration.settings.fill import FillSettings
from restoration.stages import FILL
from restoration.windows import Window

_SURROUNDINGS = 128  # px around a region that are sampled too, for a region may be one whole loss
_DEEPEST = 128  # px of a loss's depth that widen the halo


def paint_windows(subject: Subject) -> list[Window]:
    return inpainting.sample_windows(subject.grid.area.grown(_SURROUNDINGS).clipped(subject.mapped_area))


def survey_paint(subject: Subject, kinds: Read, settings: FillSettings) -> inpainting.FillModel:
    """Fit the fill's model to a sample of the subject, leaving out what the map of `kinds` marks."""
    pairs = []
    for window in paint_windows(subject):
        samples, marks = subject.picture.read(window), kinds(window)
        mask, usable = replaced(marks), subject.usable(window, samples, masked(marks))
        pairs.append((subject.picture.paint(samples), mask if usable is None else mask | ~usable))
    with single_threaded():
        return inpainting.survey(pairs, settings)


@dataclass(frozen=True)
class FillTile:
    """The task that fills one tile. It stores the plane `mask`, and `samples`, which is 0 elsewhere."""

    subject: Subject
    kinds: Read
    model: inpainting.FillModel
    settings: FillSettings
    store: TileStore

    def halo(self, depth: float = _DEEPEST) -> int:
        """What the fill reads around a tile whose losses are `depth` px deep; by default, the most."""
        model = replace(self.model, depth=max(self.model.depth, min(depth, _DEEPEST)))
        return OVERLAP + FILL.halo(model, self.settings)

    def window(self, tile: Window, depth: float = _DEEPEST) -> Window:
        return tile.grown(self.halo(depth)).clipped(self.subject.mapped_area)

    def _surroundings(self, tile: Window) -> tuple[Window, np.ndarray]:
        """The window and its kinds. The survey's sample may have missed a large loss that lies here."""
        widest = self.window(tile)
        kinds = self.kinds(widest)
        depth = cv2.distanceTransform(replaced(kinds).view(np.uint8), cv2.DIST_C, 3).max()
        window = self.window(tile, float(depth))
        return window, np.ascontiguousarray(kinds[window.within(widest)])

    def __call__(self, tile: Window) -> Counts:
        extent, (window, kinds) = (
            tile.grown(OVERLAP).clipped(self.subject.grid.area),
            self._surroundings(tile),
        )
        inner, mask = extent.within(window), masked(kinds)
        planes = {}
        if mask[inner].any():
            picture = self.subject.picture
            samples = picture.read(window)
            usable = self.subject.usable(window, samples, mask)
            with single_threaded():
                paint = inpainting.fill(
                    picture.paint(samples),
                    mask,
                    self.model,
                    self.settings,
                    usable=usable,
                    rims=retoned(kinds),
                )
            filled = picture.with_paint(samples[inner], paint[inner], mask[inner])
            planes = {"mask": mask[inner], "samples": np.where(mask[inner][..., None], filled, 0)}
        counts = {"filled": int(np.count_nonzero(mask[inner]))}
        self.store.write(tile, extent, planes, counts)
        return counts
