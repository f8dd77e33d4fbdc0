"""The stage that fills each tile and its overlap with its neighbours."""

from dataclasses import dataclass, field, replace
from functools import partial

import cv2
import numpy as np

from restoration import inpainting
from restoration.inpainting.cells import CELL, parts
from restoration.inpainting.losses import Loss, Plan, neutral_plan, paste_loss, plan_loss
from restoration.kinds import masked, only_mapped, replaced, retoned
from restoration.pipeline.tiles.blend import OVERLAP
from restoration.pipeline.tiles.losses import Plans, RecentPlans, losses_near
from restoration.pipeline.tiles.store import Counts, TileStore
from restoration.pipeline.tiles.subject import Read, Subject
from restoration.pipeline.tiles.threads import single_threaded
from restoration.settings.fill import FillSettings
from restoration.stages import FILL
from restoration.windows import Window

_SURROUNDINGS = 128  # px around a region that are sampled too, for a region may be one whole loss
_DEEPEST = 128  # px of a loss's depth that widen the halo
_FULL_TEXTURE = 0.85  # from this setting on, a loss has all the contrast of the paint that it copies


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
    kinds: Read  # as `Legend.treated` gives them
    model: inpainting.FillModel
    settings: FillSettings
    store: TileStore
    losses: tuple[Loss, ...] | None = None  # None if each tile is to look for its own
    plans: Plans = field(default_factory=RecentPlans)
    neutral_width: float | None = None  # px; a loss that is as wide gets a plain neutral tone

    def halo(self, depth: float = _DEEPEST) -> int:
        """What the fill reads around a tile whose losses are `depth` px deep; by default, the most."""
        model = replace(self.model, depth=max(self.model.depth, min(depth, _DEEPEST)))
        return OVERLAP + FILL.halo(model, self.settings)

    def window(self, tile: Window, depth: float = _DEEPEST) -> Window:
        """All that the tile's fill depends on: its halo, and the surroundings of the listed losses there."""
        extents = (loss.extent for loss in self.narrowed(tile).losses or ())
        return Window.around([self._with_halo(tile, depth), *extents]).clipped(self.subject.mapped_area)

    def narrowed(self, tile: Window) -> "FillTile":
        """The same task for this tile only, which carries no other losses to a worker."""
        if not self.losses:
            return self
        window = self._with_halo(tile)
        return replace(self, losses=tuple(loss for loss in self.losses if loss.box.clipped(window).area))

    def affected(self, place: Window) -> list[Window]:
        """A `place` where the kinds have changed, and the listed losses whose fill may change with it."""
        return [place, *(loss.box for loss in self.losses or () if loss.extent.clipped(place).area)]

    def _with_halo(self, tile: Window, depth: float = _DEEPEST) -> Window:
        return tile.grown(self.halo(depth)).clipped(self.subject.mapped_area)

    def _depth(self, kinds: np.ndarray) -> int:
        """In px, of the deepest hole in `kinds` or in the survey's sample, which may have missed a loss."""
        holes, depth = replaced(kinds).view(np.uint8), min(int(self.model.depth), _DEEPEST)
        if not cv2.erode(holes, np.ones((2 * depth + 1,) * 2, np.uint8)).any():
            return depth
        return int(min(cv2.distanceTransform(holes, cv2.DIST_C, 3).max(), _DEEPEST))

    def _parts(
        self, extent: Window, mask: np.ndarray, window: Window, halo: int
    ) -> list[tuple[Window, Window]]:
        """Boxes that hold the `mask` of an `extent`, each with the part of `window` that its fill reads."""
        if self.settings.method != "segment":  # the others look for sources in all of the window
            return [(extent, window)]
        lattice = window.aligned(CELL)
        placed = np.zeros(lattice.shape, bool)
        placed[extent.within(lattice)] = mask
        return [
            (box.moved(*lattice[:2]).clipped(extent), around.moved(*lattice[:2]).clipped(window))
            for box, around in parts(placed, halo)
        ]

    def _usable(self, window: Window, samples: np.ndarray, kinds: np.ndarray) -> np.ndarray | None:
        """As `Subject.usable`. Damage that is only mapped is no paint to copy either."""
        usable, left = self.subject.usable(window, samples, masked(kinds)), only_mapped(kinds)
        if not left.any():
            return usable
        return ~left if usable is None else usable & ~left

    def _read(self, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        samples, kinds = self.subject.picture.read(window), self.kinds(window)
        usable = self._usable(window, samples, kinds)
        return (
            self.subject.picture.paint(samples),
            kinds,
            np.ones(window.shape, bool) if usable is None else usable,
        )

    def _plan(self, loss: Loss) -> Plan:
        if self.neutral_width and loss.width >= self.neutral_width:
            return neutral_plan(loss, self._read, is_rgb=self.subject.picture.encoding.space == "RGB")
        return plan_loss(loss, self._read, min(self.settings.texture / _FULL_TEXTURE, 1.0))

    def _paste_losses(self, paint: np.ndarray, kinds: np.ndarray, window: Window) -> None:
        """Fill the losses in `paint`, and leave in `kinds` what remains for the fill of cracks."""
        losses = self.losses
        if losses is None:
            losses = tuple(losses_near(self.kinds, self.subject.mapped_area, window))
        for loss in losses:
            if loss.covers(loss.box.clipped(window)).any():
                paste_loss(
                    paint, kinds, window, loss, self.plans(loss, partial(self._plan, loss)), self._read
                )

    def _filled(self, pixels: np.ndarray, around: Window, window: Window, kinds: np.ndarray) -> np.ndarray:
        """(n, channels): the new samples of `pixels` (2, n) of the scan.

        They are filled from the paint `around` them, or if there is none, from all of the `window` that
        `kinds` covers.
        """
        picture, near = self.subject.picture, kinds[around.within(window)].copy()
        samples = picture.read(around)
        usable = self._usable(around, samples, near)
        if around != window and (replaced(near) if usable is None else replaced(near) | ~usable).all():
            return self._filled(pixels, window, window, kinds)
        paint = picture.paint(samples)
        if self.settings.plans_losses:
            self._paste_losses(paint, near, around)
        paint = inpainting.fill(
            paint, masked(near), self.model, self.settings, usable=usable, rims=retoned(near)
        )
        places = (pixels[0] - around.top) * around.shape[1] + pixels[1] - around.left
        samples, paint = (x.reshape(around.area, -1).take(places, axis=0)[None] for x in (samples, paint))
        return picture.with_paint(samples, paint, np.ones(samples.shape[:2], bool))[0]

    def _samples(
        self, extent: Window, mask: np.ndarray, window: Window, kinds: np.ndarray, halo: int
    ) -> np.ndarray:
        """The filled samples of an `extent`, which are 0 outside its `mask`. `kinds` covers the `window`."""
        filled, pending = [], mask.copy()
        for box, around in self._parts(extent, mask, window, halo):
            rows, columns = np.divmod(np.flatnonzero(pending[box.within(extent)]), box.shape[1])
            pending[box.within(extent)] = False  # boxes may overlap
            if len(rows):
                places = (rows + box.top - extent.top) * extent.shape[1] + columns + box.left - extent.left
                pixels = np.stack([rows + box.top, columns + box.left])
                filled.append((places, self._filled(pixels, around, window, kinds)))
        places, values = map(np.concatenate, zip(*filled, strict=True))
        samples = np.zeros((extent.area, values.shape[1]), values.dtype)
        for channel in range(values.shape[1]):  # several times quicker than all at once
            samples[:, channel][places] = values[:, channel]
        return samples.reshape(*extent.shape, -1)

    def __call__(self, tile: Window) -> Counts:
        extent, widest = tile.grown(OVERLAP).clipped(self.subject.grid.area), self._with_halo(tile)
        kinds = self.kinds(widest)
        mask, planes = masked(kinds[extent.within(widest)]), {}
        if mask.any():
            depth = self._depth(kinds)
            window, halo = self._with_halo(tile, depth), self.halo(depth) - OVERLAP
            with single_threaded():
                samples = self._samples(extent, mask, window, kinds[window.within(widest)], halo)
            planes = {"mask": mask, "samples": samples}
        counts = {"filled": int(np.count_nonzero(mask))}
        self.store.write(tile, extent, planes, counts)
        return counts
