"""Survey, marking and fill, wired together once for scans, arrays and comparisons alike."""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import numpy as np

from restoration import damage, detection, inpainting
from restoration.errors import InputWarning
from restoration.inpainting.losses import group_losses
from restoration.kinds import Legend
from restoration.pipeline.folder.corrections import dabs_fact
from restoration.pipeline.tiles.correcting import CorrectedKinds
from restoration.pipeline.tiles.damage import (
    DamageTile,
    FeatureSource,
    examples_to_learn,
    forget_features,
    learn_dabs,
    survey_specks,
)
from restoration.pipeline.tiles.filling import FillTile, survey_paint
from restoration.pipeline.tiles.losses import Plans, RecentPlans, cells_of
from restoration.pipeline.tiles.marking import MarkTile, learn_examples, survey_cracks
from restoration.pipeline.tiles.store import Counts, MemoryStore, Mosaic, TileStore
from restoration.pipeline.tiles.subject import Planes, Read, Subject
from restoration.scans.overlays.shapes import Overlay
from restoration.settings.fill import FillSettings
from restoration.settings.run import Settings
from restoration.stages import DAMAGE, FILL, MARKS, SURVEY, Stage
from restoration.windows import Window

Fitted = TypeVar("Fitted")


class Runner:
    """Does the work in this process, and keeps nothing. A run's subclass has workers and a folder."""

    def map(self, function: Callable[[Any], Any], items: list[Any]) -> Iterable[Any]:
        return map(function, items)

    def fit(self, stage: Stage, step: str, kind: type[Fitted], fit: Callable[[], Fitted]) -> Fitted:
        """The stage's model, which is of that `kind`. `step` names the fitting in progress reports."""
        return fit()

    def store(self, stage: Stage) -> TileStore:
        return MemoryStore()

    def plans(self) -> Plans:
        return RecentPlans()

    def tokens(self) -> detection.Shared | None:
        return None

    def loss_cells(self, subject: Subject, kinds: Read) -> np.ndarray:
        return cells_of(kinds, subject.mapped_area, subject.grid)

    def run(self, stage: Stage, task: Callable[[Window], Counts], tiles: list[Window]) -> None:
        for tile in tiles:
            task(tile)


class SurveyKeeper(Runner):
    """Works in this process, and keeps the crack width in px that the survey found."""

    crack_width: float

    def fit(self, stage: Stage, step: str, kind: type[Fitted], fit: Callable[[], Fitted]) -> Fitted:
        if isinstance(model := fit(), detection.DetectionModel):
            self.crack_width = float(model.crack_width)
        return model


IN_MEMORY = Runner()


def mark(
    subject: Subject,
    settings: Settings,
    pixel_size_um: float | None = None,
    examples: tuple[np.ndarray, np.ndarray] | None = None,
    runner: Runner = IN_MEMORY,
) -> Planes:
    """Mark every tile, from the subject's mask if it has one, and else by detection.

    `examples` are two (n, 2) arrays of rows and columns: points on cracks, and points on paint.
    """
    model, store = None, runner.store(MARKS)
    if not subject.given_mask:
        survey = partial(survey_cracks, subject, settings.detection, pixel_size_um, runner.map)
        model = runner.fit(SURVEY, "survey", detection.DetectionModel, survey)
        if examples:
            learn = partial(learn_examples, subject, model, settings.detection, *examples)
            surveyed, model = model, runner.fit(MARKS, "examples", detection.DetectionModel, learn)
            if _are_equal(surveyed, model):
                text = "No example lies on a line that the detector sees, so the examples change nothing."
                warnings.warn(text, InputWarning, stacklevel=2)
    task = MarkTile(subject, model, settings.detection, store, shared=runner.tokens())
    runner.run(MARKS, task, list(subject.grid))
    return partial(Mosaic, store, subject.grid)


def _are_equal(one: detection.DetectionModel, other: detection.DetectionModel) -> bool:
    """By value, since a model may have come from a worker or from the disk."""
    return all(np.array_equal(getattr(one, field.name), getattr(other, field.name)) for field in fields(one))


def find_damage(
    source: FeatureSource, overlay: Overlay, legend: Legend, *, specks: bool, runner: Runner = IN_MEMORY
) -> Read:
    """Find in every tile the damage that the overlay's dabs teach, and any `specks`; return its reader."""
    subject, store, model, speck_model = source.subject, runner.store(DAMAGE), None, None
    try:
        if examples := examples_to_learn(overlay, legend):
            model = runner.fit(DAMAGE, "dabs", damage.DamageModel, partial(learn_dabs, source, *examples))
        if specks:
            speck_model = runner.fit(DAMAGE, "specks", damage.SpeckModel, partial(survey_specks, subject))
        runner.run(DAMAGE, DamageTile(source, overlay, legend, model, speck_model, store), list(subject.grid))
    finally:
        forget_features()
    return Mosaic(store, subject.grid, "learned")


def map_in_memory(
    subject: Subject,
    found: Read,
    overlay: Overlay,
    legend: Legend,
    settings: Settings,
    runner: Runner = IN_MEMORY,
) -> CorrectedKinds:
    """The whole map of a subject whose marks were `found`, as a run without companions makes it."""
    dabs, learned = dabs_fact(overlay, legend, settings, []), None
    if dabs or settings.damage.specks:
        source = FeatureSource(subject, settings.detection, bool(dabs and dabs["encoder"]))
        learned = find_damage(source, overlay, legend, specks=settings.damage.specks, runner=runner)
    return CorrectedKinds(subject, found, overlay, legend, learned)


def fill_task(
    subject: Subject,
    found: Read,
    corrected: Read,
    settings: FillSettings,
    runner: Runner = IN_MEMORY,
    pixel_size_um: float | None = None,
) -> FillTile:
    """The task that fills a tile of the `corrected` kinds, which `Legend.treated` has been through.

    The paint is surveyed under the kinds as they were `found`, or one correction would change every tile.
    """
    store, survey = runner.store(FILL), partial(survey_paint, subject, found, settings)
    model = runner.fit(FILL, "survey of the paint", inpainting.FillModel, survey)
    losses = (
        group_losses(runner.loss_cells(subject, corrected), subject.mapped_area)
        if settings.plans_losses
        else []
    )
    neutral_width = settings.neutral_width_px(pixel_size_um)
    return FillTile(subject, corrected, model, settings, store, tuple(losses), runner.plans(), neutral_width)
