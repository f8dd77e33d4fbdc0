"""The stage that finds what is not a crack: the classes that dabs teach, and specks."""

import threading
import uuid
from dataclasses import dataclass, field

import numpy as np

from restoration import damage, inpainting
from restoration.encoder import files
from restoration.errors import RunError
from restoration.kinds import SPECK, Legend
from restoration.pipeline.tiles.store import Counts, TileStore
from restoration.pipeline.tiles.subject import Picture, Subject
from restoration.pipeline.tiles.threads import single_threaded
from restoration.scans.overlays.shapes import DABS, Overlay
from restoration.settings.detection import DetectionSettings
from restoration.windows import Window

_CACHE_BYTES = 192 * 2**20  # a default tile's features, and the blocks that it shares with the next
_recent = threading.local()


@dataclass(frozen=True)
class FeatureSource:
    """Makes the learner's features of a scan and its companions. Unlike those, it can be sent to a worker."""

    subject: Subject
    settings: DetectionSettings
    with_encoder: bool
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def features(self, cache_bytes: int = _CACHE_BYTES) -> damage.Features:
        """New ones. It fails rather than go without the encoder, or tiles of two models would be mixed."""
        if not self.with_encoder:
            return damage.Features(self.views, self.subject.whole, None, cache_bytes)
        from restoration.encoder import tokens

        if (file := files.obtain(self.settings.encoder_folder)) is None:
            raise RunError("The pretrained encoder cannot be had here; get it with `restoration download`.")
        return damage.Features(self.views, self.subject.whole, tokens.load(file), cache_bytes)

    def recent(self) -> damage.Features:
        """Those that this thread's last task used, so that neighbouring tiles share their blocks."""
        if getattr(_recent, "token", None) != self.token:
            _recent.features, _recent.token = self.features(), self.token
        return _recent.features

    def views(self, window: Window) -> list[np.ndarray]:
        picture = self.subject.picture
        samples = picture.read(window)
        views = [picture.view(samples), *_bands(picture, samples)]
        for companion in self.subject.companions.values():
            samples = companion.read(window)[0]
            views += _bands(companion.image, samples) or [companion.image.view(samples)]
        return views

    def survey(self, features: damage.Features) -> damage.Reference:
        return damage.survey(features, len(self.views(Window(0, 0, 1, 1))))


def forget_features() -> None:
    """Free this thread's."""
    vars(_recent).clear()


def _bands(picture: Picture, samples: np.ndarray) -> list[np.ndarray]:
    """Each band of a picture that is neither grey nor RGB, whose view would lose some of them."""
    if picture.encoding.space != "bands":
        return []
    return [band[..., None] for band in np.moveaxis(picture.paint(samples), 2, 0)]


def examples_to_learn(overlay: Overlay, legend: Legend) -> tuple[np.ndarray, np.ndarray] | None:
    """The dabs' points and labels; None unless some of both sound paint and damage lie uncovered."""
    if not overlay.can_teach:
        return None
    points, labels = overlay.dabs(legend)
    return (points, labels) if labels.min() == damage.SOUND < labels.max() else None


def learn_dabs(source: FeatureSource, points: np.ndarray, labels: np.ndarray) -> damage.DamageModel:
    features = source.recent()
    with single_threaded():
        return damage.learn(features, source.survey(features), points, labels)


def survey_specks(subject: Subject) -> damage.SpeckModel:
    """Always of the whole picture, so that a trial on a region shows what the whole run will find."""
    return damage.survey_specks(subject.view(each)[0] for each in inpainting.sample_windows(subject.whole))


def specks_in(subject: Subject, model: damage.SpeckModel, tile: Window) -> np.ndarray:
    """bool (rows, columns)."""
    window = tile.grown(damage.SPECK_REACH).clipped(subject.whole)
    view, opaque = subject.view(window)
    return damage.find_specks(view, model, opaque)[tile.within(window)]


@dataclass(frozen=True)
class DamageTile:
    """Stores the plane `learned`: the kind of each pixel that is taught damage or a speck, and else 0."""

    source: FeatureSource
    overlay: Overlay  # only its dabs count
    legend: Legend
    model: damage.DamageModel | None
    specks: damage.SpeckModel | None
    store: TileStore

    def __call__(self, tile: Window) -> Counts:
        found = self.found(tile, self.source.recent() if self.model else None)
        counts = {"found": int(np.count_nonzero(found))}
        self.store.write(tile, tile, {"learned": found}, counts)
        return counts

    def found(self, tile: Window, features: damage.Features | None) -> np.ndarray:
        """uint8 (rows, columns). A dab overrules the model."""
        subject, found = self.source.subject, np.zeros(tile.shape, np.uint8)
        free = ~subject.protect(tile) if subject.protect else np.ones(tile.shape, bool)
        opaque = subject.picture.opaque(subject.picture.read(tile))
        if not (free := free if opaque is None else free & opaque).any():
            return found
        with single_threaded():
            if self.specks:
                found[specks_in(subject, self.specks, tile)] = SPECK
            if self.model and features:
                labels = damage.classify(features, self.model, tile)
                found = np.where(labels == damage.SOUND, found, labels)
        dabs = self.overlay.numbered(DABS, tile, self.legend)
        found = np.where(dabs > damage.SOUND, dabs, found)
        return found * (free & ((dabs != damage.SOUND) | (found == SPECK)))
