"""The stage that says which pixels are damaged, by detection or from the user's mask."""

from collections.abc import Callable, MutableMapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from restoration import detection, kinds
from restoration.encoder import files
from restoration.pipeline.tiles.rims import Maps, RimFinder, given_kinds, rim_window
from restoration.pipeline.tiles.store import Counts, TileStore
from restoration.pipeline.tiles.subject import Read, Subject
from restoration.pipeline.tiles.threads import single_threaded
from restoration.settings.detection import SURVEY_SETTINGS, DetectionSettings, scale_limits
from restoration.stages import MARKS
from restoration.tasks import MapTasks
from restoration.windows import Window


def survey_cracks(
    subject: Subject,
    settings: DetectionSettings,
    pixel_size_um: float | None,
    map_tasks: MapTasks = map,
) -> detection.DetectionModel:
    """Always of the whole picture, so that a trial on a region shows what the whole run will find.

    Each of the `SURVEY_SETTINGS` is a keyword of `detection.survey`.
    """
    with single_threaded():
        return detection.survey(
            subject.view,
            subject.whole,
            crack_width=settings.crack_width_px(pixel_size_um),
            limits=scale_limits(pixel_size_um),
            map_tasks=map_tasks,
            encoder=settings.uses_encoder and files.obtain(settings.encoder_folder) is not None,
            **settings.model_dump(include=set(SURVEY_SETTINGS) - {"crack_width", "encoder"}),
        )


def learn_examples(
    subject: Subject,
    model: detection.DetectionModel,
    settings: DetectionSettings,
    cracks: np.ndarray,
    paint: np.ndarray,
) -> detection.DetectionModel:
    """`cracks` and `paint` are (n, 2): the rows and columns of the user's strokes."""
    with single_threaded():
        return detection.learn_examples(
            model, subject.view, subject.whole, cracks, paint, encoder_folder=settings.encoder_folder
        )


@dataclass(frozen=True)
class MarkTile:
    """Stores the planes `kinds` and, unless a mask is given, `confidence` and `clusters`."""

    subject: Subject
    model: detection.DetectionModel | None  # None with a given mask
    settings: DetectionSettings
    store: TileStore
    # Keeps `_weigh` of each tile, for tasks that differ only in the sensitivity.
    weighed: MutableMapping[Window, Callable[[float], Maps]] | None = None
    shared: detection.Shared | None = None

    def __call__(self, tile: Window) -> Counts:
        protected = self.subject.protect(tile) if self.subject.protect else np.False_
        if protected.all():
            planes = {}
        elif self.subject.given_mask:
            planes = {"kinds": self._given(self.subject.given_mask, tile)}
        else:
            planes = self._detect(tile)
        if protected.any():
            planes = {name: plane * ~protected for name, plane in planes.items()}
        counts = kinds.count(planes.get("kinds", np.zeros(0, np.uint8)))
        self.store.write(tile, tile, planes, counts)
        return counts

    def _given(self, mask: Read, tile: Window) -> np.ndarray:
        if self.subject.given_labels:
            labels = self.subject.given_labels(tile)
            return (
                labels
                if self.settings.rims
                else np.where(labels == kinds.RIM, np.uint8(kinds.BORDER), labels)
            )
        if not self.settings.rims:
            return mask(tile) * np.uint8(kinds.GIVEN)
        around = rim_window(self.subject, tile)
        return given_kinds(self.subject, around, mask(around))[tile.within(around)]

    def _detect(self, tile: Window) -> Maps:
        weighed = {} if self.weighed is None else self.weighed
        if tile not in weighed:
            weighed[tile] = self._weigh(tile)
        return weighed[tile](self.settings.sensitivity)

    def _weigh(self, tile: Window) -> Callable[[float], Maps]:
        assert self.model is not None
        window = self.model.surroundings(tile).clipped(self.subject.whole)
        view, opaque = self.subject.view(window)
        if (opaque is not None and not opaque[tile.within(window)].any()) or _is_blank(view):
            return lambda _: {}
        place = Window.of(tile.within(window))
        with single_threaded():
            marked = detection.weigh(
                view,
                self.model,
                self.settings,
                opaque=opaque,
                tile=place,
                origin=window[:2],
                shared=self.shared,
            )
        around, rims = rim_window(self.subject, tile), None
        if self.settings.rims and self.settings.borders:
            view = _moved(view, window, around, "edge")
            opaque = None if opaque is None else _moved(opaque, window, around, "edge")
            rims = RimFinder(view, opaque, self.model.crack_width, self.settings.reject_clusters)

        def planes(sensitivity: float) -> Maps:
            found = marked(sensitivity)
            maps = {x.plane: _moved(getattr(found, x.plane), window, around) for x in MARKS.layers}
            return {name: x[tile.within(around)] for name, x in (rims(maps) if rims else maps).items()}

        return planes


def _moved(
    values: np.ndarray, old: Window, new: Window, mode: Literal["constant", "edge"] = "constant"
) -> np.ndarray:
    """The `values` of one window, cut and padded to another."""
    part = new.clipped(old)
    margins = (part.top - new.top, new.bottom - part.bottom), (part.left - new.left, new.right - part.right)
    values = values[part.within(old)]
    return values if part == new else np.pad(values, (*margins, (0, 0))[: values.ndim], mode)


def _is_blank(view: np.ndarray) -> bool:
    """Whether all pixels are alike, as in a mosaic's padding. Real paint fails at the first row."""
    return all((row == view[0, 0]).all() for row in view)
