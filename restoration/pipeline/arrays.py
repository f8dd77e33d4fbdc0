"""The stages of a run on an image in memory, tile by tile, in the calling process."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from restoration import stages
from restoration.errors import InputWarning
from restoration.kinds import GIVEN, LOSS, RIM
from restoration.pipeline.tiles.grid import Grid
from restoration.pipeline.tiles.subject import Read, Subject
from restoration.samples import value_range
from restoration.scans import read_corrections
from restoration.scans.colour.encoding import UNASSOCIATED, Encoding, space_of
from restoration.scans.colour.exposure import judge_tone
from restoration.scans.colour.tone import Tone
from restoration.scans.colour.transparency import judge_alpha
from restoration.scans.readers.sampling import sample_windows
from restoration.settings.options import build_settings, given_options
from restoration.settings.run import InputSettings, Settings
from restoration.windows import Window

_NO_ENCODER = (
    "The pretrained encoder could not be downloaded, so damage is told by colour and grain alone; "
    "get it with `restoration download`."
)


def extra_channels(channels: int, alpha: bool) -> tuple[int, ...]:
    """As in a PNG, the last of 2 or of 4 channels is alpha, unless the caller says that there is none."""
    return (UNASSOCIATED,) if alpha and channels in (2, 4) else ()


@dataclass(frozen=True)
class ArrayPicture(Encoding):
    """Samples (rows, columns, channels), with what they mean."""

    samples: np.ndarray = field(kw_only=True)
    tone: Tone = field(default_factory=Tone, kw_only=True)

    @classmethod
    def of(
        cls, samples: np.ndarray, holes: np.ndarray | None = None, *, alpha: bool = True
    ) -> "ArrayPicture":
        """`holes` marks values that mean nothing, and so must not decide the range of float data."""
        extras = extra_channels(samples.shape[2], alpha)
        colour = samples[..., : samples.shape[2] - len(extras)]
        if holes is not None and samples.dtype.kind == "f":
            colour = np.where(holes[..., None], np.nan, colour)
        return cls(space_of(colour.shape[2]), *value_range(colour), extras, samples=samples)

    @property
    def shape(self) -> tuple[int, int]:
        return self.samples.shape[0], self.samples.shape[1]

    def read(self, window: Window) -> np.ndarray:
        return self.samples[window.slices]

    @property
    def encoding(self) -> Encoding:
        return Encoding(self.space, self.low, self.high, self.extras)

    def view(self, samples: np.ndarray) -> np.ndarray:
        return self.tone.view(samples, self.encoding)

    def judged(self, settings: InputSettings) -> "ArrayPicture":
        """With the tone that a file of these samples gets. But in Python, floats are sRGB by convention."""
        sample = [self.read(window) for window in sample_windows(self.shape)]
        area, curve = sum(part[..., 0].size for part in sample), settings.curve.replace("auto", "srgb")
        tone, remarks = judge_tone(sample, area, self.encoding, None, curve=curve, exposure=settings.exposure)
        if self.has_alpha and judge_alpha(sample, self.encoding, declared=True)[1]:
            remarks.append(
                "is partly hidden by its last channel; if that is data and not alpha, give alpha=False"
            )
        for remark in remarks:
            warnings.warn(f"The image {remark}.", InputWarning, stacklevel=4)
        return replace(self, tone=tone)


def detect_array(
    samples: np.ndarray,
    settings: Settings,
    *,
    protect: np.ndarray | None = None,
    examples: tuple[np.ndarray, np.ndarray] | None = None,
    corrections: Path | None = None,
    alpha: bool = True,
) -> tuple[dict[str, np.ndarray], float]:
    """The planes `kinds`, as the fill sees them, `confidence` and `clusters`; and the crack width in px.

    The plane `damage` has the kinds as they are mapped, and LOSS where there is no paint.

    `examples` are (n, 2) points on cracks and on paint.
    """
    from restoration.pipeline.folder.corrections import legend_of, taken_choices, teaching_warnings
    from restoration.pipeline.tiles.steps import SurveyKeeper, map_in_memory, mark

    drawn, given = (
        read_corrections(corrections, (samples.shape[0], samples.shape[1])),
        given_options(settings),
    )
    choices, remarks = taken_choices(drawn, corrections, None, given)
    if settings.detection.encoder:  # an array has no record, and the caller knows what was turned off
        remarks = [*remarks, *stages.model_notices(stages.model_checksums(settings))]
    for remark in (*drawn.warnings, *remarks, *teaching_warnings(drawn.overlay)):
        warnings.warn(remark, InputWarning, stacklevel=3)
    settings, examples = build_settings(given | choices), drawn.overlay.examples(examples)
    picture = ArrayPicture.of(samples, alpha=alpha).judged(settings.input)
    subject = _subject(picture, settings, protect=protect)
    found = mark(subject, settings, settings.input.scale, examples, runner := SurveyKeeper())
    planes = {layer.plane: found(layer.plane) for layer in stages.MARKS.layers}
    legend = legend_of(settings.damage, drawn.overlay)
    planes["damage"] = map_in_memory(subject, planes.pop("kinds"), drawn.overlay, legend, settings)
    maps = {name: read(subject.whole) for name, read in planes.items()}
    maps["kinds"] = legend.treated(maps["damage"])
    if (opaque := picture.opaque(samples)) is not None:
        maps["damage"] = np.where(opaque, maps["damage"], np.uint8(LOSS))
    return maps, runner.crack_width


def fill_array(
    samples: np.ndarray,
    mask: np.ndarray,
    settings: Settings,
    *,
    rims: np.ndarray | None = None,
    protect: np.ndarray | None = None,
    alpha: bool = True,
) -> np.ndarray:
    """A copy of `samples` (rows, columns, channels) in which the unprotected pixels of `mask` are filled.

    The masks are bool (rows, columns). `rims` is the part of `mask` to retone; if None, that is guessed.
    """
    from restoration.pipeline.tiles.blend import Blend
    from restoration.pipeline.tiles.steps import IN_MEMORY, fill_task, mark
    from restoration.pipeline.tiles.threads import single_threaded

    subject = _subject(ArrayPicture.of(samples, mask, alpha=alpha), settings, mask=mask, protect=protect)
    with single_threaded():  # once for all steps, since each first entry takes milliseconds
        if rims is None or not settings.detection.rims:
            kinds = mark(subject, settings)("kinds")
        else:
            free = mask if protect is None else mask & ~protect
            kinds = _reader(np.where(rims, np.uint8(RIM), np.uint8(GIVEN)) * free)
        fill = fill_task(subject, kinds, kinds, settings.fill, pixel_size_um=settings.input.scale)
        IN_MEMORY.run(stages.FILL, fill, list(subject.grid))
    return Blend(subject, fill.store)(subject.whole)[0]


def classify_array(
    images: Sequence[np.ndarray], examples: np.ndarray, settings: Settings, *, alpha: bool = True
) -> np.ndarray:
    """uint8 labels, learned from those of `examples`. `images` are samples: the scan's come first."""
    from restoration import damage
    from restoration.encoder import files, tokens
    from restoration.pipeline.tiles.threads import single_threaded

    scan = ArrayPicture.of(images[0], alpha=alpha).judged(settings.input)
    pictures = [scan, *_bands(scan)]
    for companion in (ArrayPicture.of(samples, alpha=alpha) for samples in images[1:]):
        pictures += _bands(companion) or [companion]
    file = files.obtain(settings.detection.encoder_folder) if settings.detection.encoder else None
    if settings.detection.encoder and not file:
        warnings.warn(_NO_ENCODER, InputWarning, stacklevel=3)
    subject, labels = _subject(scan, settings), np.empty(scan.shape, np.uint8)
    features = damage.Features(
        lambda window: [picture.view(picture.read(window)) for picture in pictures],
        subject.whole,
        tokens.load(file) if file else None,
    )
    with single_threaded():
        reference = damage.survey(features, len(pictures))
        model = damage.learn(features, reference, np.argwhere(examples), examples[examples > 0])
        for tile in subject.grid:
            found, opaque = damage.classify(features, model, tile), scan.opaque(scan.read(tile))
            labels[tile.slices] = found if opaque is None else np.where(opaque, found, damage.SOUND)
    return labels


def specks_of_array(samples: np.ndarray, settings: Settings, *, alpha: bool = True) -> np.ndarray:
    """bool (rows, columns): the dust, fibres and glints of `samples` (rows, columns, channels)."""
    from restoration.pipeline.tiles.damage import specks_in, survey_specks

    subject = _subject(ArrayPicture.of(samples, alpha=alpha).judged(settings.input), settings)
    model, specks = survey_specks(subject), np.empty(subject.whole.shape, bool)
    for tile in subject.grid:
        specks[tile.slices] = specks_in(subject, model, tile)
    return specks


def _bands(picture: ArrayPicture) -> list[ArrayPicture]:
    """Each band of a picture that is neither grey nor RGB, whose view would lose some of them."""
    bands = range(picture.colours(picture.samples.shape[2])) if picture.space == "bands" else ()
    return [ArrayPicture.of(picture.samples[..., band : band + 1]) for band in bands]


def _subject(picture: ArrayPicture, settings: Settings, **masks: np.ndarray | None) -> Subject:
    grid = Grid.covering(Window.whole(picture.shape), settings.compute.tile_size)
    return Subject(picture, grid, {name: _reader(mask) for name, mask in masks.items() if mask is not None})


def _reader(array: np.ndarray) -> Read:
    return lambda window: array[window.slices]
