"""The stage that fills each tile and its overlap with its neighbours."""

from dataclasses import dataclass, field, replace
from functools import partial

import cv2
import numpy as np

from restoration import inpainting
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

    def _surroundings(self, tile: Window) -> tuple[Window, np.ndarray]:
        """The window and its kinds. The survey's sample may have missed a large loss that lies here."""
        widest = self._with_halo(tile)
        kinds = self.kinds(widest)
        depth = cv2.distanceTransform(replaced(kinds).view(np.uint8), cv2.DIST_C, 3).max()
        window = self._with_halo(tile, float(depth))
        return window, kinds[window.within(widest)].copy()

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
            usable = self._usable(window, samples, kinds)
            paint = picture.paint(samples)
            with single_threaded():
                if self.settings.plans_losses:
                    self._paste_losses(paint, kinds, window)
                paint = inpainting.fill(
                    paint, masked(kinds), self.model, self.settings, usable=usable, rims=retoned(kinds)
                )
            filled = picture.with_paint(samples[inner], paint[inner], mask[inner])
            planes = {"mask": mask[inner], "samples": np.where(mask[inner][..., None], filled, 0)}
        counts = {"filled": int(np.count_nonzero(mask[inner]))}
        self.store.write(tile, extent, planes, counts)
        return counts
