"""What each stage's output depends on. A stage is redone when, and only when, one of its facts changes."""

import hashlib
import json
from dataclasses import dataclass, field, replace
from typing import Any, Literal, get_args

from restoration.settings.detection import SURVEY_SETTINGS, scale_limits
from restoration.settings.options import flag
from restoration.settings.run import TONE, Settings
from restoration.version import DETECTOR_VERSION, FILL_VERSION

Stage = Literal["survey", "marks", "map", "fill", "export"]  # the map is the marks, locally corrected
Facts = dict[str, Any]  # in JSON's types, by the names of the settings
_STAGES: tuple[Stage, ...] = get_args(Stage)


@dataclass(frozen=True)
class Identity:
    """The facts that tell one job from another. Each stage also depends on those of the stages before it."""

    facts: dict[Stage, Facts]
    kept_keys: dict[str, str] = field(default_factory=dict)  # by stage, where a folder has named it already

    @classmethod
    def of(
        cls, settings: Settings, checksums: dict[str, str], crack_width: float | None, scale: float | None
    ) -> "Identity":
        """`checksums` of the scan and the other input files; `crack_width` in px; `scale` in µm a pixel."""
        survey: Facts = {"scan": checksums["scan"], "detector": DETECTOR_VERSION}
        marks: Facts = {name: checksums.get(name) for name in ("mask", "protect", "examples")}
        marks["region"] = settings.input.region and list(settings.input.region)
        marks |= {"tile_size": settings.compute.tile_size, "lessons": None, "rims": settings.detection.rims}
        if "mask" not in checksums:
            survey |= {"crack_width": crack_width, "network": settings.detection.network}
            survey |= settings.input.model_dump(include=TONE)
            survey["scale_limits"] = list(scale_limits(scale))
            choices = settings.detection.model_dump(mode="json", exclude=set(SURVEY_SETTINGS))
            marks |= {name: sorted(set(x)) if isinstance(x, list) else x for name, x in choices.items()}
        fill = settings.fill.model_dump(mode="json")
        export = {"format": settings.output.format, "scale": scale}
        local: Facts = {"corrections": None}
        return cls({"survey": survey, "marks": marks, "map": local, "fill": fill, "export": export})

    def __getitem__(self, name: str) -> Any:
        return self.up_to("export")[name]

    def up_to(self, stage: Stage) -> Facts:
        stages = _STAGES[: _STAGES.index(stage) + 1]
        return {name: value for each in stages for name, value in self.facts[each].items()}

    def key(self, stage: Stage) -> str:
        """The name under which the stage's output is stored."""
        if stage == "map" and not self["corrections"]:
            return self.key("marks")
        return self.kept_keys.get(stage) or digest(self.up_to(stage))

    @property
    def basis(self) -> str:
        """The same for two results that differ only around their local corrections."""
        return digest(self.up_to("fill") | {"corrections": None, "fill_version": FILL_VERSION})

    def changed_from(self, earlier: Facts, stage: Stage) -> list[str]:
        """Names of the facts up to `stage` that have another value in `earlier`."""
        return [name for name, value in self.up_to(stage).items() if earlier.get(name, value) != value]

    def with_facts(self, **values: Any) -> "Identity":
        facts = {stage: {n: values.get(n, x) for n, x in own.items()} for stage, own in self.facts.items()}
        return replace(self, facts=facts)

    def keeping(self, keys: dict[str, str], earlier: Facts) -> "Identity":
        """With those of an earlier job's `keys` whose facts still hold, however its release derived them."""
        kept: dict[str, str] = {
            s: keys[s] for s in _STAGES if s in keys and not self.changed_from(earlier, s)
        }
        return replace(self, kept_keys=kept)


def flag_of(fact: str) -> str:
    """The option that sets a fact. Lessons are the corrections that act as examples."""
    return flag("corrections" if fact == "lessons" else fact)


def digest(facts: Facts) -> str:
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]
