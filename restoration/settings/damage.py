"""Settings of the damage that is not a crack, and of what becomes of each class."""

import difflib
import re
from typing import Any

from pydantic import Field, field_validator, model_validator

from restoration.kinds import CLASSES, CRACKS, class_name
from restoration.settings.section import Section

CLASS_CHOICES = {"fill_classes", "map_classes"}
_ENTRY = re.compile(r"\s*damage\s*:.*|[^,]+", re.IGNORECASE | re.DOTALL)  # the user's name may hold a comma


class DamageSettings(Section):
    specks: bool = Field(False, description="Also find and fill dust, fibres and glints.")
    fill_classes: tuple[str, ...] = Field(
        (), description="Classes to fill besides cracks and specks: loss, retouching, or damage: NAME."
    )
    map_classes: tuple[str, ...] = Field(
        (), description="Classes to map and leave as they are, such as cracks or speck."
    )

    @field_validator("fill_classes", "map_classes", mode="before")
    @classmethod
    def _parse_classes(cls, value: Any) -> Any:
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise ValueError("give names of classes, such as loss,retouching")
        names = {_checked(entry.strip()) for item in items for entry in _ENTRY.findall(item) if entry.strip()}
        return tuple(sorted(names))

    @model_validator(mode="after")
    def _check_classes(self) -> "DamageSettings":
        if both := {*map(str.casefold, self.fill_classes)} & {*map(str.casefold, self.map_classes)}:
            raise ValueError(f"{min(both)} is among both --fill-classes and --map-classes; choose one")
        return self


def _checked(entry: str) -> str:
    if name := CRACKS if entry.lower() in ("crack", CRACKS) else class_name(entry):
        return name
    known = [CRACKS, *CLASSES]
    nearest = difflib.get_close_matches(entry.lower(), known, n=1)
    remedy = f"write {nearest[0]}" if nearest else f"use {', '.join(known)}"
    raise ValueError(f"there is no class {entry}; {remedy}, or 'damage: NAME' for one of your own")
