"""Removal, of nothing but what this program wrote."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

from restoration.paths import remove
from restoration.pipeline.folder import review
from restoration.pipeline.folder.layout import MASK, OUTPUTS, WORK
from restoration.pipeline.folder.ledger import Ledger

_WORKING = re.compile(r"(marks|fill)-[0-9a-f]{16}|(scan|mask|protect)\.copy|export|failures\.log")


def remove_outputs(folder: Path, ledger: Ledger, names: Iterable[str]) -> None:
    """An edited mask stays where it is, until a new one is ready and it can be set aside."""
    for name in list(names):
        if name == MASK and review.is_edited(ledger, folder):
            ledger.files[name]["key"] = None
        elif name in OUTPUTS:
            remove(folder / name)
            del ledger.files[name]


def remove_work(folder: Path, keep: Iterable[str] = ()) -> None:
    work, keep = folder / WORK, set(keep)
    for entry in work.iterdir() if work.is_dir() else ():
        if _WORKING.fullmatch(entry.name) and entry.name not in keep:
            remove(entry)
    with contextlib.suppress(OSError):  # not empty
        work.rmdir()
