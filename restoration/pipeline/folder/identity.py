"""What each stage's output depends on. A stage is redone when, and only when, one of its facts changes."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

from restoration.settings.run import Settings
from restoration.version import __version__


@dataclass(frozen=True)
class Facts:
    """Each stage also depends on the facts of those before it."""

    survey: dict[str, Any]
    marks: dict[str, Any]
    fill: dict[str, Any]
    export: dict[str, Any]

    @classmethod
    def of(
        cls, settings: Settings, checksums: dict[str, str], crack_width: float | None, scale: float | None
    ) -> "Facts":
        """`checksums` of the scan and the other input files; `crack_width` in px; `scale` in µm."""
        survey: dict[str, Any] = {"scan": checksums["scan"], "release": __version__}
        marks: dict[str, Any] = {name: checksums.get(name) for name in ("mask", "protect", "examples")}
        marks["region"] = settings.input.region and list(settings.input.region)
        marks["tile_size"] = settings.compute.tile_size
        if "mask" not in checksums:
            survey["crack_width"] = crack_width
            choices = settings.detection.model_dump(mode="json", exclude={"crack_width"})
            marks |= {name: sorted(set(x)) if isinstance(x, list) else x for name, x in choices.items()}
        export = {"format": settings.output.format, "scale": scale}
        return cls(survey, marks, settings.fill.model_dump(mode="json"), export)

    def up_to(self, stage: str) -> dict[str, Any]:
        stages = list(vars(self))
        return {k: v for name in stages[: stages.index(stage) + 1] for k, v in getattr(self, name).items()}

    def key(self, stage: str) -> str:
        return hashlib.sha256(json.dumps(self.up_to(stage), sort_keys=True).encode()).hexdigest()[:16]

    def changed_from(self, earlier: dict[str, Any], stage: str) -> list[str]:
        """Names of the facts up to `stage` that have another value in `earlier`."""
        return [name for name, value in self.up_to(stage).items() if earlier.get(name, value) != value]
