"""The stage that fills each tile and its overlap with its neighbours."""

from dataclasses import dataclass

import numpy as np

from restoration import inpainting
from restoration.pipeline.blend import OVERLAP
from restoration.pipeline.store import Counts, TileStore
from restoration.pipeline.subject import Read, Subject
from restoration.pipeline.threads import single_threaded
from restoration.settings.fill import FillSettings
from restoration.windows import Window


def survey_paint(subject: Subject, kinds: Read, settings: FillSettings) -> inpainting.FillModel:
    pairs = []
    for window in inpainting.sample_windows(subject.grid.area):
        samples, mask = subject.picture.read(window), kinds(window) > 0
        usable = subject.usable(window, samples, mask)
        pairs.append((subject.picture.paint(samples), mask if usable is None else mask | ~usable))
    with single_threaded():
        return inpainting.survey(pairs, settings)


@dataclass(frozen=True)
class FillTile:
    """Stores the plane `mask`, and `samples`, which is 0 outside it and so compresses well."""

    subject: Subject
    kinds: Read
    model: inpainting.FillModel
    settings: FillSettings
    store: TileStore

    def window(self, tile: Window) -> Window:
        """All that the tile's fill reads."""
        return tile.grown(OVERLAP + inpainting.reach(self.model, self.settings)).clipped(self.subject.known)

    def __call__(self, tile: Window) -> Counts:
        extent, window = tile.grown(OVERLAP).clipped(self.subject.grid.area), self.window(tile)
        mask, inner = self.kinds(window) > 0, extent.within(window)
        planes = {}
        if mask[inner].any():
            picture = self.subject.picture
            samples = picture.read(window)
            usable = self.subject.usable(window, samples, mask)
            with single_threaded():
                paint = inpainting.fill(
                    picture.paint(samples), mask, self.model, self.settings, usable=usable
                )
            filled = picture.with_paint(samples[inner], paint[inner], mask[inner])
            planes = {"mask": mask[inner], "samples": np.where(mask[inner][..., None], filled, 0)}
        counts = {"filled": int(np.count_nonzero(mask[inner]))}
        self.store.write(tile, extent, planes, counts)
        return counts
