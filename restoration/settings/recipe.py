"""Recipes: settings in a TOML file, one table a section."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from restoration.errors import InputError
from restoration.settings.companions import with_files
from restoration.settings.options import OPTIONS, SECTIONS, build_settings, setting_name, suggestion
from restoration.settings.run import Settings
from restoration.settings.text import read_toml

FORMAT_VERSION = 1
# A wheel carries the recipes inside the package; a clone has them beside it.
_SHIPPED = (Path(__file__).with_name("recipes"), Path(__file__).parents[2] / "pipelines")


def gather(recipe: str | Path | None, options: Mapping[str, Any]) -> Settings:
    """The defaults, overridden by the recipe, overridden by those `options` that are not None."""
    written = read_recipe(locate(Path(recipe).expanduser())) if recipe is not None else {}
    named = ((setting_name(name), value) for name, value in options.items())
    given = {name: value for name, value in named if value is not None or name not in OPTIONS}
    return build_settings(written | given)


def shipped() -> dict[str, Path]:
    """The recipes that come with the program, by name."""
    folder = next(folder for folder in _SHIPPED if folder.is_dir())
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(recipe: Path, folder: Path = Path()) -> Path:
    """The file that `recipe` means, seen from `folder`. A file goes before a shipped recipe's name."""
    if recipe.suffix or len(recipe.parts) != 1 or (folder / recipe).is_file():
        return folder / recipe
    known = shipped()
    if recipe.name.lower() not in known:
        raise InputError(f"There is no file or shipped recipe {recipe}; {suggestion(recipe.name, known)}")
    return known[recipe.name.lower()]


def read_recipe(path: Path) -> dict[str, Any]:
    """A recipe's settings under their flat names, checked, with paths taken from the recipe's folder."""
    tables = _normalised(read_toml(path, "recipe"), path)
    if not tables:
        raise InputError(f"The recipe {path} is empty; write settings into it, or leave it out.")
    version = tables.pop("format_version", FORMAT_VERSION)
    if str(version) not in (f"{FORMAT_VERSION}", f"{FORMAT_VERSION}.0"):
        raise InputError(
            f"The recipe {path} has format_version {version}, but this release reads {FORMAT_VERSION}; "
            "correct it, or upgrade painting-restoration."
        )
    options = {}
    for section, table in tables.items():
        _check_section(section, table, path)
        for key, value in _normalised(table, path).items():
            name = _flat_name(section, setting_name(key), path)
            is_path = OPTIONS[name].field.annotation == Path | None and isinstance(value, str) and value
            options[name] = _located(value, path) if is_path else value
    if companions := build_settings(options, origin=f"{path}: ").input.companions:
        options["companions"] = with_files(companions, lambda file: _located(file, path))
    return options


def _normalised(table: dict[str, Any], path: Path) -> dict[str, Any]:
    """Keys may be written as the flags are, and in any case."""
    plain = {re.sub(r"[-\s]+", "_", key.strip().lower()): value for key, value in table.items()}
    if len(plain) < len(table):
        raise InputError(f"The recipe {path} gives one key in two spellings; remove one of them.")
    return plain


def _check_section(section: str, table: Any, path: Path) -> None:
    if isinstance(table, dict):
        if section not in SECTIONS:
            raise InputError(
                f"The recipe {path} has an unknown table [{section}]; {suggestion(section, SECTIONS)}"
            )
    elif section in OPTIONS:
        raise InputError(
            f"The recipe {path} has {section} outside a table; put it under [{OPTIONS[section].section}]."
        )
    elif section in SECTIONS:
        raise InputError(f"The recipe {path} does not write {section} as a table; start it with [{section}].")
    else:
        known = ["format_version", *OPTIONS]
        raise InputError(f"The recipe {path} has an unknown key {section}; {suggestion(section, known)}")


def _flat_name(section: str, key: str, path: Path) -> str:
    homes = {option.section: name for name, option in OPTIONS.items() if option.key == key}
    if section in homes:
        return homes[section]
    if homes:
        raise InputError(f"The recipe {path} has {key} under [{section}]; move it under [{min(homes)}].")
    known = SECTIONS[section].model_fields
    raise InputError(
        f"The recipe {path} has an unknown key {key} under [{section}]; {suggestion(key, known)}"
    )


def _located(value: str, recipe: Path) -> Path:
    if re.search(r"[\x00-\x1f]", value):  # TOML has read the \t of "masks\top.png" as a tab
        raise InputError(
            f"The recipe {recipe} has a backslash between double quotes in the path {value!r}; "
            "use single quotes or forward slashes."
        )
    return recipe.parent / Path(value.replace("\\", "/")).expanduser()
