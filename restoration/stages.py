"""The stages of a run, declared once: what each depends on, how far it reads, and what it writes.

The cache keys, the plan, the refusal of conflicting jobs, the progress estimate, the export, run.json and
the viewer's layers are all derived from `STAGES`.

A *fact* is one named value that a stage's output depends on: a setting, or the checksum of an input or of a
model. A stage also depends on the facts of all stages before it, but for those that stand `aside`.

This module is imported before the workers start, so it loads the algorithms only inside functions.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic_core import to_jsonable_python

from restoration import kinds
from restoration.settings.damage import CLASS_CHOICES
from restoration.settings.detection import SURVEY_SETTINGS, scale_limits
from restoration.settings.options import OPTIONS, SECTIONS
from restoration.settings.run import TONE, Settings
from restoration.version import DETECTOR_VERSION, FILL_VERSION

Facts = dict[str, Any]  # by name, in JSON's types


class Style(NamedTuple):
    """How the viewer shows a map over the painting."""

    name: str  # in the viewer's addresses
    label: str
    colours: tuple[str, ...]
    opacity: float = 1


class Input(NamedTuple):
    """A file of the user's. Its fact is a checksum of its content, or None if it is not given."""

    name: str  # of its fact; for an image, also of its setting
    # Shapes are a part of the corrections. The fact of "images" lists their names and checksums, and is left
    # out when there are none, as is that of "notes".
    form: Literal["scan", "mask", "strokes", "shapes", "images", "notes"]
    label: str = ""  # in the log and the report
    describes_painting: bool = False  # one `detect` hands it on to the next
    style: Style | None = None  # of a mask that the viewer shows


class Model(NamedTuple):
    """Code or weights that decide the crack map. A map made with other ones is kept whole or redone whole."""

    name: str  # of its fact; no setting may have the same
    checksum: Callable[[Settings], str | int | None]  # None if the run goes without it
    notice: str = ""  # said, and written to run.json and the report, when a run goes without it
    detection_only: bool = True  # plays no part when a mask is given


class Layer(NamedTuple):
    """A file that the export writes. All but those of the plane "outlines" are images of the scan's size."""

    file: str
    plane: str  # the stage's output that it is made from
    description: str = ""  # in the file's metadata; a picture has the scan's
    wanted: Callable[[Settings, Facts], Any] = lambda settings, facts: True
    convert: Callable[[np.ndarray], np.ndarray] | None = None  # from the plane's values to the file's
    style: Style | None = None  # if the viewer shows it


@dataclass(frozen=True)
class Stage:
    name: str  # in keys, and in the names of working folders
    step: str | None = None  # its name in the plan and in progress reports, if it is planned on its own
    share: float = 0  # of a default run's time; only for guessing at the time left
    inputs: tuple[Input, ...] = ()
    settings: tuple[str, ...] = ()
    detection_settings: tuple[str, ...] = ()  # these play no part when a mask is given
    models: tuple[Model, ...] = ()
    version: int | None = None  # unfinished work of another version is redone; finished results stay
    reach: Callable[[Any, Any], int] | None = None  # px read around a tile, given its model and settings
    layers: tuple[Layer, ...] = ()
    aside: bool = False  # a later stage depends on it only by naming its input too

    def facts(self, settings: Settings, known: Facts, pixel_size_um: float | None) -> Facts:
        """`known` has the checksums of the inputs and the models, and may overrule a setting's fact."""
        names = self.settings + (() if settings.input.mask else self.detection_settings)
        inputs = (x for x in self.inputs if x.form not in ("images", "notes") or known.get(x.name))
        return (
            {each.name: known.get(each.name) for each in inputs}
            | {model.name: known[model.name] for model in self.models if model.name in known}
            | {name: known[name] if name in known else _fact(name, settings, pixel_size_um) for name in names}
        )

    def halo(self, model: Any, settings: Any) -> int:
        """Its `reach` in px, given its fitted model and its section of the settings; 0 if it has no tiles."""
        return self.reach(model, settings) if self.reach else 0


@cache
def _shipped_weights() -> str:
    folder, total = Path(__file__).parent / "detection" / "network", hashlib.sha256()
    for path in sorted(folder.rglob("*.npz")):
        total.update(
            path.relative_to(folder).as_posix().encode() + hashlib.sha256(path.read_bytes()).digest()
        )
    return total.hexdigest()


def _encoder(settings: Settings) -> str | None:
    """The first job on a machine downloads it here, in the driver."""
    from restoration.encoder import files

    choices = settings.detection
    if not choices.network:
        return "unused"
    return files.CHECKSUM if choices.encoder and files.obtain(choices.encoder_folder) else None


def _fill_reach(model: Any, settings: Any) -> int:
    from restoration import inpainting

    return inpainting.reach(model, settings)


def _damage_reach(features: Any, settings: Any) -> int:
    from restoration import damage

    return max(damage.reach(features), damage.SPECK_REACH)


def finds_damage(facts: Facts) -> bool:
    """Whether a job with these facts has the stage `DAMAGE`."""
    return bool(facts["dabs"] or facts["specks"])


def is_map_as_marked(facts: Facts) -> bool:
    """Whether the map of a job with these facts is just its marks."""
    return not (finds_damage(facts) or any(facts[name] for name in ("corrections", *CLASS_CHOICES)))


def _detects(settings: Settings, facts: Facts) -> bool:
    return settings.input.mask is None


MASK_FILE, KINDS_FILE, UNCORRECTED_FILE = "mask.tif", "cracks.tif", "uncorrected.tif"
RESULT_FILES = {"tiff": "restored.tif", "zarr": "restored.ome.zarr"}
RETOUCHING_FILE, LEARNED_FILE, KEPT_FILE = "retouching.tif", "learned.tif", "kept.tif"
DAMAGE_FILES = ("damage.csv", "damage.geojson", "damage.svg")
ENCODER = "encoder_weights"

COMPANIONS = Input("companions", "images", describes_painting=True)

ALIGN = Stage(
    "align",
    step="align",
    inputs=(Input("scan", "scan"), COMPANIONS),
    settings=tuple(sorted(TONE)),
    version=1,
    aside=True,
)
SURVEY = Stage(
    "survey",
    inputs=(Input("scan", "scan"),),
    detection_settings=(*sorted(SURVEY_SETTINGS | TONE), "scale_limits"),
    models=(
        Model("detector", lambda settings: DETECTOR_VERSION, detection_only=False),
        Model("weights", lambda settings: _shipped_weights()),
        Model(
            ENCODER,
            _encoder,
            "The cracks were found without the pretrained encoder, which is turned off or could not be "
            "downloaded, so more painted lines may be taken for cracks; `restoration download` gets it.",
        ),
    ),
)
MARKS = Stage(
    "marks",
    step="detect",
    share=0.64,
    inputs=(
        Input("examples", "strokes", "Example strokes"),
        Input(
            "protect",
            "mask",
            "Protected areas",
            describes_painting=True,
            style=Style("protected", "Protected areas", ("#2fd18b",), opacity=0.4),
        ),
        Input("mask", "mask", "Mask"),
        Input("drawn_examples", "shapes"),  # the corrections that act as examples
    ),
    settings=("region", "tile_size", "rims"),
    detection_settings=tuple(
        sorted(SECTIONS["detection"].model_fields.keys() - SURVEY_SETTINGS - {"rims", "encoder_folder"})
    ),
    reach=lambda model, settings: model.reach,
    layers=(
        Layer(
            UNCORRECTED_FILE,
            "kinds",
            "Kind of damage as it was found, before the corrections that keep and fill",
            wanted=lambda settings, facts: not is_map_as_marked(facts),
        ),
        Layer(
            "confidence.tif",
            "confidence",
            "Confidence that the pixel is a crack: 0 to 255",
            wanted=_detects,
            style=Style("confidence", "Confidence", ("#e8590c", "#fff35c", "#7fd6ff", "#2563ff")),
        ),
        Layer(
            "clusters.tif",
            "clusters",
            "Cluster of the candidate segment, as the map page numbers it; 0 is none",
            wanted=_detects,
        ),
    ),
)
# Damage that dabs have taught, and specks. It is kept apart from the marks, so a dab costs no detection.
DAMAGE = Stage(
    "damage",
    step="damage",
    share=0.3,
    inputs=(Input("dabs", "shapes"),),  # its fact also names the companions and the encoder that are used
    settings=("specks",),
    version=1,
    reach=_damage_reach,
    layers=(
        Layer(
            LEARNED_FILE,
            "learned",
            "Damage that was learned from examples, and specks, numbered as in cracks.tif",
            wanted=lambda settings, facts: finds_damage(facts),
        ),
    ),
)
# The marks and that damage, with the local corrections. They are joined as they are read, in no step.
MAP = Stage(
    "map",
    inputs=(Input("corrections", "shapes", describes_painting=True), Input("drawn_classes", "shapes")),
    settings=tuple(sorted(CLASS_CHOICES)),
    layers=(
        Layer(
            MASK_FILE,
            "treated",
            "Pixels that the virtual restoration replaces or retones: 255",
            convert=lambda plane: kinds.masked(plane) * np.uint8(255),
        ),
        Layer(KINDS_FILE, "corrected"),  # its description is the run's legend
        Layer(
            KEPT_FILE,
            "kept",
            "Pixels that were kept by hand: 255",
            wanted=lambda settings, facts: facts["corrections"],
            style=Style("kept", "Kept by hand", ("#a3e635",), opacity=0.55),
        ),
        *(Layer(name, "outlines") for name in DAMAGE_FILES),
    ),
)
FILL = Stage(
    "fill",
    step="fill",
    share=0.16,
    settings=tuple(SECTIONS["fill"].model_fields),
    version=FILL_VERSION,
    reach=_fill_reach,
    layers=(
        Layer(RESULT_FILES["tiff"], "samples", wanted=lambda settings, _: settings.output.format == "tiff"),
        Layer(RESULT_FILES["zarr"], "samples", wanted=lambda settings, _: settings.output.format == "zarr"),
        Layer(RETOUCHING_FILE, "samples", wanted=lambda settings, _: settings.output.layer),
    ),
)
EXPORT = Stage("export", step="export", share=0.08, settings=("format", "scale"))
REPORT = Stage(
    "report",
    step="report",
    share=0.12,
    inputs=(COMPANIONS, Input("notes", "notes")),
    settings=(*SECTIONS["report"].model_fields, *sorted(TONE)),
)

STAGES = (ALIGN, SURVEY, MARKS, DAMAGE, MAP, FILL, EXPORT, REPORT)

INPUTS = {each.name: each for stage in STAGES for each in stage.inputs}
MODELS = {model.name: model for stage in STAGES for model in stage.models}
LAYERS = {layer.file: layer for stage in STAGES for layer in stage.layers}


def up_to(stage: Stage) -> tuple[Stage, ...]:
    """The stage, after those that it depends on."""
    return (*(each for each in STAGES[: STAGES.index(stage)] if not each.aside), stage)


def input_names(*forms: str) -> list[str]:
    return [name for name, each in INPUTS.items() if each.form in forms]


def model_checksums(settings: Settings) -> Facts:
    """The facts of the models that a job with these settings would use."""
    used = (model for model in MODELS.values() if not (settings.input.mask and model.detection_only))
    return {model.name: model.checksum(settings) for model in used}


def model_notices(facts: Mapping[str, Any]) -> list[str]:
    """A sentence for each model that a job with these facts goes without."""
    return [model.notice for name, model in MODELS.items() if name in facts and facts[name] is None]


def page_facts(tables: Mapping[str, Mapping[str, Any]]) -> Facts:
    """The facts of the report, from the settings in run.json. One that an earlier release lacks is unset."""
    options = {name: OPTIONS[name] for name in REPORT.settings}
    return {
        name: tables.get(option.section, {}).get(option.key, to_jsonable_python(option.field.default))
        for name, option in options.items()
    }


def _fact(name: str, settings: Settings, pixel_size_um: float | None) -> Any:
    """A setting as it takes effect, so that two spellings of one value are the same fact."""
    if name == "scale":
        return pixel_size_um
    if name == "scale_limits":  # all that the survey takes from the scale
        return list(scale_limits(pixel_size_um))
    if name == "crack_width":
        return settings.detection.crack_width_px(pixel_size_um)
    if name == "neutral_width":
        return settings.fill.neutral_width_px(pixel_size_um)
    if name == "specks":  # with a mask, the tone is a fact of no earlier stage
        return settings.damage.specks and settings.input.model_dump(include=TONE)
    value = getattr(getattr(settings, OPTIONS[name].section), OPTIONS[name].key)
    return sorted(set(value)) if name.endswith("_clusters") else to_jsonable_python(value)
