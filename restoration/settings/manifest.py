"""Manifests: the panels of a batch, in CSV or TOML."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from restoration.errors import InputError
from restoration.settings.companions import as_entries, with_files
from restoration.settings.manifest_columns import DPI, PATHS, column_names, plain
from restoration.settings.manifest_csv import read_rows
from restoration.settings.options import suggestion
from restoration.settings.recipe import locate
from restoration.settings.text import read_toml

FORMAT_VERSION = 1
_PANEL_KEYS = ("panel", "panels", "scan", "scans")
_SCALES = ("scale", DPI)  # two ways to say one thing
_EXPONENT = re.compile(r"\d([.,]\d+)?E[+-]?\d\d?", re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}\s*[dp]pi", re.IGNORECASE)  # 1,200 dpi, or 1.2 dpi?


@dataclass(frozen=True)
class Entry:
    """One panel as it is written. Its values are checked by `panel`, so that all faults can be listed."""

    manifest: Path
    place: str  # "line 3" or "panel 2"
    cells: Mapping[str, Any]  # by column, without the empty ones

    @property
    def scan_name(self) -> str:
        return PureWindowsPath(str(self.cells.get("scan", ""))).name

    def panel(self) -> "Panel":
        cells = {name: _value(name, value, self.manifest) for name, value in self.cells.items()}
        if "scan" not in cells:
            raise InputError("No scan is given; name its file, or remove the entry.")
        if DPI in cells:
            if "scale" in cells:
                raise InputError("Both a scale and a dpi are given; keep one of them.")
            cells["scale"] = re.sub(r"(?<=\d)$", "dpi", cells.pop(DPI))
        if _GROUPED.fullmatch(str(cells.get("scale"))):
            raise InputError(
                f"The scale '{cells['scale']}' is ambiguous; write it with no thousands separator."
            )
        cells.pop("folder", None)
        return Panel(cells.pop("scan"), cells.pop("checksum", None), cells.pop("recipe", None), cells)


@dataclass(frozen=True)
class Panel:
    scan: Path
    checksum: str | None
    recipe: Path | None
    options: dict[str, Any]  # settings by their flat names


def read_manifest(path: Path) -> list[Entry]:
    """The rows of a CSV or TOML manifest, without their empty cells. Raises InputError."""
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".numbers"):
        raise InputError(f"The manifest {path} is a workbook; save its sheet as CSV.")
    entries = []
    for place, cells in _read_tables(path) if path.suffix.lower() == ".toml" else read_rows(path):
        given = {name: value for name, value in cells.items() if str(value).strip()}
        _check_version(given.pop("format_version", FORMAT_VERSION), path)
        entries.append(Entry(path, place, given))
    if not entries:
        raise InputError(
            f"The manifest {path} lists no panels; add a row or a [[panel]] table for each scan."
        )
    return entries


def _read_tables(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    document = read_toml(path, "manifest")
    top = {plain(key): value for key, value in document.items()}
    _check_version(top.pop("format_version", FORMAT_VERSION), path)
    lists = [top.pop(key) for key in _PANEL_KEYS if isinstance(top.get(key), list)]
    defaults = _cells(top.pop("defaults", {}), f"{path}, [defaults]")
    if top:
        key = next(iter(top))
        known = ("panel", "defaults", "format_version")
        remedy = "start each panel with [[panel]]." if key in _PANEL_KEYS else suggestion(key, known)
        raise InputError(f"The manifest {path} cannot have {key} at its top; {remedy}")
    for number, table in enumerate((table for tables in lists for table in tables), start=1):
        own = _cells(table, f"{path}, panel {number}")
        has_scale = any(str(own.get(name, "")).strip() for name in _SCALES)
        inherited = {name: value for name, value in defaults.items() if not (has_scale and name in _SCALES)}
        yield f"panel {number}", inherited | own


def _cells(table: Any, where: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{where}: This is not a table; write its keys below [defaults] or [[panel]].")
    return {
        name: value for name, value in zip(column_names(table, where), table.values(), strict=True) if name
    }


def _check_version(version: Any, path: Path) -> None:
    if not re.fullmatch(rf"{FORMAT_VERSION}([.,]0*)?", str(version).strip()):
        raise InputError(
            f"The manifest {path} has format_version {version}, but this release reads {FORMAT_VERSION}; "
            "correct it, or upgrade painting-restoration."
        )


def _value(name: str, value: Any, manifest: Path) -> Any:
    if name == "region" and isinstance(value, list):
        return value
    if name == "specks" and isinstance(value, bool):
        return value
    if name == "companions":
        return _companions(value, manifest)
    if isinstance(value, list | dict | bool) or (isinstance(value, float) and name not in _SCALES):
        raise InputError(
            f"The {name} {value} is not text; put it between quotes."
        )  # 1937.10 would lose its 0
    if name == "recipe" and str(value).strip().isalpha():  # it may name a shipped one
        return locate(Path(value.strip()), manifest.parent)
    if name in PATHS:
        return _located(str(value).strip(), manifest)
    text = unicodedata.normalize("NFC", " ".join(str(value).split()))
    if name in (*_SCALES, "region"):
        text = unicodedata.normalize("NFKC", text)  # full-width digits
        return f"{float(text.replace(',', '.')):f}" if _EXPONENT.fullmatch(text) else text
    if name != "checksum":
        return text
    digest = text.lower().removeprefix("sha256:").strip()
    if not re.fullmatch("[0-9a-f]{64}", digest):
        raise InputError(f"The checksum '{text}' is not a SHA-256; give its 64 hexadecimal digits, or none.")
    return digest


def _companions(value: Any, manifest: Path) -> list[str]:
    """In a cell, semicolons or line breaks separate several."""
    try:
        entries = as_entries(
            re.split(r"[;\n](?=[^;=/\\]*=|\s*$)", value) if isinstance(value, str) else value
        )
    except ValueError as error:
        raise InputError(f"The companions '{value}' cannot be used: {error}.") from None
    return with_files(entries, lambda file: _located(file, manifest))


def _located(text: str, manifest: Path) -> Path:
    """From the manifest's folder. Accents may be spelt in either of Unicode's two ways."""
    if re.search(r"[\x00-\x1f]", text):  # TOML reads the \t of "scans\top.tif" as a tab
        raise InputError(f"The path {text!r} has a control character; write it with forward slashes.")
    text = text.strip('"').replace("\\", "/")  # Windows copies a path with quotes around it
    try:
        spellings = [text, *(unicodedata.normalize(form, text) for form in ("NFC", "NFD"))]
        paths = [manifest.parent / Path(spelling).expanduser() for spelling in spellings]
        return next((path for path in paths if path.exists()), paths[0])
    except (OSError, RuntimeError) as error:
        raise InputError(f"The path '{text[:80]}' cannot be used; check it.") from error
