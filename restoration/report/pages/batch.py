"""The index page of a batch, and its IIIF Collection."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Literal
from urllib.parse import quote

from restoration.errors import InputError
from restoration.report.figures.details import THUMBNAIL
from restoration.report.pages.publishing import INDEX, SIGNATURE
from restoration.report.pages.rendering import render
from restoration.report.viewer.iiif import COLLECTION, write_collection

_TITLE = "Virtual restorations"


@dataclass(frozen=True)
class BatchRow:
    scan: str  # the file's name
    folder: str  # the panel's run folder, relative to the batch's
    status: Literal["done", "failed", "waiting"]
    title: str | None = None
    artist: str | None = None
    inventory: str | None = None
    message: str = ""  # why it failed, or a remark on one that is done
    outcome: str = ""  # how much was changed, as the run's last sentence says it
    seconds: float | None = None
    iiif: str | None = None  # the address of its report's folder


def write_batch_index(folder: Path, rows: Iterable[BatchRow], iiif: str | None = None) -> Path:
    """Write `folder`/index.html, with a card for each panel; returns the page.

    With `iiif`, the address at which the folder is to be served, the finished panels also form a Collection.
    """
    path = folder / INDEX
    if path.exists() and SIGNATURE not in (path.read_bytes() or SIGNATURE):
        raise InputError(f"{path} was not written by this program; move it away and try again.")
    panels = [(row, _link(folder, row, INDEX), _link(folder, row, THUMBNAIL)) for row in rows]
    folder.mkdir(parents=True, exist_ok=True)
    reports = {folder / row.folder / "report": row.iiif for row, page, _ in panels if page and row.iiif}
    write_collection(folder, iiif, _TITLE, reports)
    counts = Counter(row.status for row, _, _ in panels)
    render("batch.html", path, title=_TITLE, panels=panels, counts=counts, iiif=iiif, collection=COLLECTION)
    return path


def _link(folder: Path, row: BatchRow, name: str) -> str | None:
    """None for a panel that is not done: a report in its folder would be an older run's."""
    relative = PurePath(row.folder, "report", name)
    return quote(relative.as_posix()) if row.status == "done" and (folder / relative).is_file() else None
