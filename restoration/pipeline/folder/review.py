"""A conservator's work on a detection, which later commands in the same folder must not lose."""

import itertools
import logging
import os
import shutil
from pathlib import Path
from typing import Any

from restoration.errors import InputError
from restoration.pipeline.folder.atomic import replacing
from restoration.pipeline.folder.layout import MASK
from restoration.pipeline.folder.ledger import Ledger, checksum
from restoration.settings.options import SECTIONS, given_options
from restoration.settings.run import Settings

log = logging.getLogger("restoration")
# These describe the painting, and carry over from one `detect` to the next. The choices do not: each
# `detect` states its own in full, so that leaving one out takes it back.
_DESCRIPTION = {"protect", "scale", "crack_width", "tile_size"}
_CHOICES = {"examples", *SECTIONS["detection"].model_fields} - _DESCRIPTION
_CLUSTER_LISTS = {"accept_clusters", "reject_clusters"}
_PATHS = {"protect", "examples"}


def review_options(settings: Settings, folder: Path) -> dict[str, Any]:
    """What the ledger remembers of a `detect`."""
    options = {n: x for n, x in given_options(settings).items() if n in _DESCRIPTION | _CHOICES}
    return {name: relative(x, folder) if name in _PATHS else x for name, x in options.items()}


def inherited_options(
    ledger: Ledger, folder: Path, settings: Settings, *, detect_only: bool
) -> dict[str, Any]:
    """The options of the folder's last `detect` that the present command leaves open."""
    if detect_only and settings.output.overwrite:
        return {}
    given = set(given_options(settings))
    names = _DESCRIPTION if detect_only or settings.input.mask else _DESCRIPTION | _CHOICES
    names = names - given - (_CLUSTER_LISTS if given & _CLUSTER_LISTS else set())
    options = {name: value for name, value in ledger.review.items() if name in names}
    return {name: located(x, folder) if name in _PATHS else x for name, x in options.items()}


def relative(path: Path, folder: Path) -> str:
    """So that a folder can move together with its inputs, and names none of the lab's machine."""
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.absolute().as_posix()


def located(path: str, folder: Path) -> Path:
    return Path(os.path.normpath(folder.resolve() / path))


def is_own_mask(path: Path | None, folder: Path) -> bool:
    return path is not None and path.resolve() == (folder / MASK).resolve()


def is_edited(ledger: Ledger, folder: Path) -> bool:
    return (folder / MASK).exists() and not ledger.untouched(folder / MASK)


def mask_meant(ledger: Ledger, folder: Path, mask: Path | None) -> Path | None:
    """After a run on its own edited mask.tif, the same command means that edit until there is a new one."""
    if is_own_mask(mask, folder) and ledger.given and (folder / ledger.given).exists():
        return mask if is_edited(ledger, folder) else folder / ledger.given
    return mask


def check_edit(ledger: Ledger, folder: Path, settings: Settings) -> None:
    if (
        MASK in ledger.files
        and is_edited(ledger, folder)
        and not (settings.input.mask or settings.output.overwrite)
    ):
        raise InputError(
            f"{folder / MASK} has been edited; use it with `run --mask {folder / MASK}`, "
            "or add --overwrite to set it aside and detect again."
        )


def keep_mask(folder: Path) -> Path:
    """A copy of mask.tif under a name that no run ever writes to again."""
    for number in itertools.count(1):
        copy = folder / ("mask.edited.tif" if number == 1 else f"mask.edited-{number}.tif")
        if not os.path.lexists(copy):
            with (folder / MASK).open("rb") as source, replacing(copy) as target:
                shutil.copyfileobj(source, target)
            log.info("Your %s is kept as %s.", MASK, copy.name)
        if copy.is_file() and checksum(copy) == checksum(folder / MASK):
            break
    return copy
