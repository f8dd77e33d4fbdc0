"""The columns of a manifest, under the headings that people give them."""

import re
import unicodedata
from collections.abc import Iterable

from restoration.errors import InputError
from restoration.settings.options import suggestion
from restoration.settings.run import INPUT_FILES

DPI = "dpi"
PATHS = ("scan", *INPUT_FILES, "recipe")
_HEADINGS = {
    "scan": ("file", "filename", "file_name", "path", "image", "scan_file"),
    "title": (),
    "inventory": ("inventory_number", "inventory_no", "inv_no", "accession_number", "object_number"),
    "artist": (),
    "credit": ("credit_line",),
    "rights": ("licence", "license", "copyright"),
    "checksum": ("sha256", "sha_256"),
    "scale": ("scale_um", "pixel_size", "pixel_size_um"),
    DPI: ("ppi", "scale_dpi"),
    **dict.fromkeys(INPUT_FILES, ()),
    "protect": ("protected_area", "protected"),
    "companions": ("companion",),
    "region": (),
    "specks": (),
    "recipe": (),
    "folder": ("output",),
    "format_version": (),
}
_NOTES = ("note", "notes", "comment", "comments", "remarks")
_COLUMNS = {
    heading.replace("_", ""): name for name, others in _HEADINGS.items() for heading in (name, *others)
}


def plain(heading: str) -> str:
    """Lower case, with underscores between the words."""
    text = unicodedata.normalize("NFKC", heading).casefold().replace("μ", "u")
    return re.sub(r"[\W_]+", "_", text).strip("_")


def column_of(heading: str) -> str | None:
    return _COLUMNS.get(plain(heading).replace("_", ""))


def column_names(headings: Iterable[str], where: str) -> list[str | None]:
    """None for a column of the user's own notes. Others are not passed over: one may protect a signature."""
    names: list[str | None] = []
    for heading in headings:
        own = heading.strip().startswith("#") or plain(heading) in ("", *_NOTES)
        name = None if own else column_of(heading)
        if name is None and not own:
            raise InputError(f"{where}: The key '{heading.strip()}' is unknown; {_remedy(heading)}")
        if name and name in names:
            raise InputError(f"{where}: The key {name} is given twice; remove one of them.")
        names.append(name)
    return names


def _remedy(heading: str) -> str:
    for known in (_HEADINGS, [other for others in _HEADINGS.values() for other in others]):
        if (guess := suggestion(plain(heading), known)).endswith("?"):
            return guess
    return f"use one of {', '.join(_HEADINGS)}, or start a heading of your own with #."
