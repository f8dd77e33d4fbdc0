"""The check before a command writes one file: nothing of the user's is ever replaced."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from restoration.errors import InputError
from restoration.paths import nearest_existing


def check_file(
    out: Path,
    suffixes: tuple[str, ...],
    inputs: Iterable[Path],
    overwrite: bool,
    ours: Callable[[Path], bool],
) -> None:
    """`ours` tells whether an existing file was written by the same command."""
    for path in inputs:
        if out.resolve().is_relative_to(path.resolve()) or (out.exists() and out.samefile(path)):
            raise InputError(f"Writing {out} would change the input {path}; choose another name with -o.")
    if out.suffix.lower() not in suffixes:
        raise InputError(f"{out} does not end in {suffixes[0]}; give a file name that does with -o.")
    folder = nearest_existing(out.absolute().parent)
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"{folder} is not a folder that can be written; choose another place with -o.")
    if not os.path.lexists(out):
        return
    if not (out.is_file() and ours(out)):
        raise InputError(
            f"{out} was not written by this command, which never replaces such a file; "
            "choose another name with -o."
        )
    if not overwrite:
        raise InputError(f"{out} exists already; choose another name with -o, or add --overwrite.")
