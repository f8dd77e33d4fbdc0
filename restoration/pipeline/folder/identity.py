"""The facts of one job, and the cache keys that follow from them."""

import hashlib
import json
from dataclasses import dataclass, field
from typing import Any

from restoration import stages
from restoration.settings.options import flag
from restoration.settings.run import Settings
from restoration.stages import EXPORT, FILL, MAP, MARKS, STAGES, Facts, Stage

_MISSING = object()
_LOCAL = dict.fromkeys(each.name for each in MAP.inputs)


@dataclass(frozen=True)
class Identity:
    """A stage is redone when, and only when, one of its facts or of an earlier stage's changes."""

    facts: dict[str, Facts]  # by the name of each stage
    # The keys and facts of the folder's earlier job. A key is kept for as long as its facts hold, however
    # its release derived it.
    earlier_keys: dict[str, str] = field(default_factory=dict)
    earlier_facts: Facts = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Settings, known: Facts, pixel_size_um: float | None, *earlier: Any) -> "Identity":
        return cls({stage.name: stage.facts(settings, known, pixel_size_um) for stage in STAGES}, *earlier)

    def __getitem__(self, name: str) -> Any:
        return self.up_to(EXPORT)[name]

    def up_to(self, stage: Stage) -> Facts:
        return {name: value for each in stages.up_to(stage) for name, value in self.facts[each.name].items()}

    def key(self, stage: Stage) -> str:
        """The name under which the stage's output is stored."""
        if stage is MAP and stages.is_map_as_marked(self.up_to(MAP)):
            return self.key(MARKS)
        if stage.name in self.earlier_keys and not self.changed_from(self.earlier_facts, stage):
            return self.earlier_keys[stage.name]
        return digest(self.up_to(stage))

    @property
    def basis(self) -> str:
        """The same for two results that differ only around their local corrections."""
        return digest(self.up_to(FILL) | _LOCAL | {"fill_version": FILL.version})

    @property
    def map_basis(self) -> str:
        """The same for two maps that differ only around their local corrections, and in their legends."""
        return digest(self.up_to(MAP) | _LOCAL | {"damage_version": stages.DAMAGE.version})

    def changed_from(self, earlier: Facts, stage: Stage) -> list[str]:
        return changed(self.up_to(stage), earlier)


def changed(facts: Facts, earlier: Facts) -> list[str]:
    """Names of the `facts` that have another value in `earlier`. A fact that it lacks counts as changed."""
    return [name for name, value in facts.items() if earlier.get(name, _MISSING) != value]


def flag_of(fact: str) -> str:
    """The option that sets a fact."""
    return flag("corrections" if fact in stages.input_names("shapes") else fact.removesuffix("_limits"))


def digest(facts: Facts) -> str:
    """A hash of JSON values in 16 hexadecimal digits, whatever the order of their names."""
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]
