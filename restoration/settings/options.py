"""The flat names under which settings are flags and keyword arguments."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, cast

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from restoration.errors import InputError
from restoration.settings.run import Settings
from restoration.settings.section import Section

SECTIONS = {name: cast(type[Section], field.annotation) for name, field in Settings.model_fields.items()}
_FLAG_NAMES = {"companions": "companion"}  # a flag gives one at a time
_LONGEST_SHOWN = 60  # characters of a bad value


class Option(NamedTuple):
    section: str
    key: str
    field: FieldInfo

    @property
    def name(self) -> str:
        return f"cluster_{self.key}" if self.section == "cluster" else self.key

    @property
    def flag(self) -> str:
        return flag(self.name)


OPTIONS = {
    option.name: option
    for section, model in SECTIONS.items()
    for option in (Option(section, key, field) for key, field in model.model_fields.items())
}


def flag(name: str) -> str:
    """The flag of a setting: "tile_size" gives "--tile-size"."""
    return "--" + _FLAG_NAMES.get(name, name).replace("_", "-")


def setting_name(word: str) -> str:
    """A setting may also be named as its flag is."""
    return next((name for name, other in _FLAG_NAMES.items() if other == word), word)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"use one of {', '.join(known)}."


def build_settings(options: Mapping[str, Any], *, origin: str = "") -> Settings:
    """Settings from flat names. `origin` starts the message about a bad value."""
    tables: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for name, value in options.items():
        if name not in OPTIONS:
            raise InputError(f"{origin}There is no setting {name}; {suggestion(name, OPTIONS)}")
        tables[OPTIONS[name].section][OPTIONS[name].key] = value
    sections: dict[str, Any] = {}
    for section, table in tables.items():
        try:
            sections[section] = SECTIONS[section](**table)
        except ValidationError as error:
            raise InputError(origin + _explain(error, section, table)) from None
    return Settings.model_construct(**sections)


def given_options(settings: Settings) -> dict[str, Any]:
    """The inverse of `build_settings`: what was given, without the defaults."""
    return {
        name: getattr(getattr(settings, option.section), option.key)
        for name, option in OPTIONS.items()
        if option.key in getattr(settings, option.section).model_fields_set
    }


def _explain(error: ValidationError, section: str, table: dict[str, Any]) -> str:
    first = error.errors()[0]
    reason = first["msg"].removeprefix("Value error, ").replace("Input should", "it should").rstrip(".")
    reason = reason.partition(", unable to")[0]
    if not first["loc"]:
        return f"The {section} settings cannot be used: {reason}."
    key = str(first["loc"][0])
    value = " ".join(str(table[key]).split())
    shown = value if len(value) <= _LONGEST_SHOWN else value[: _LONGEST_SHOWN - 3] + "..."
    return f"The {key.replace('_', '-')} setting cannot be '{shown}': {reason[0].lower()}{reason[1:]}."
