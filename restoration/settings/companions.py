"""The `companions` setting: other images of the painting, each as NAME=FILE."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

_NAME = re.compile(r"\w[\w .+-]{0,39}")


def as_entries(value: Any) -> tuple[str, ...]:
    """From one NAME=FILE, a list of them, or a mapping of names to files. Raises ValueError."""
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise ValueError("give each as NAME=FILE, such as infrared=irr.tif")
        pairs = [item.partition("=")[::2] for item in items if item.strip()]
    entries: dict[str, str] = {}
    for name, file in pairs:
        if not isinstance(file, str | os.PathLike) or not os.fspath(file).strip():
            raise ValueError("give each as NAME=FILE, such as infrared=irr.tif")
        if not _NAME.fullmatch(name := str(name).strip()):
            raise ValueError("a name has up to 40 letters, digits, spaces, hyphens or full stops")
        if name.casefold() in entries:
            raise ValueError(f"the name {name} is given twice")
        entries[name.casefold()] = f"{name}={os.path.expanduser(os.fspath(file).strip())}"  # noqa: PTH111
    return tuple(entries.values())


def files_of(entries: Iterable[str]) -> dict[str, Path]:
    """Each file by its name, in their order."""
    return {name: Path(file) for name, _, file in (entry.partition("=") for entry in entries)}


def with_files(entries: Iterable[str], change: Callable[[str], object]) -> list[str]:
    """The same entries, with each file's path changed."""
    return [f"{name}={change(file)}" for name, _, file in (entry.partition("=") for entry in entries)]
