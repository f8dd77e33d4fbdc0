"""CSV as spreadsheets save it: any usual delimiter, title rows, empty rows and empty columns."""

import csv
import io
import os
import re
from collections.abc import Iterator
from itertools import islice, zip_longest
from pathlib import Path

from restoration.errors import InputError
from restoration.settings.manifest_columns import column_names, column_of
from restoration.settings.text import read_text

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows that are not empty
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u202a\u202c"))

Row = tuple[int, list[str]]  # the line it starts on, and its cells


def read_rows(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    """The place of each row below the header, and its cells by column."""
    text = read_text(path, "manifest").translate(_INVISIBLE)
    delimiter, header_line = _find_header(text, path)
    rows = (row for row in _rows(text, delimiter, path) if row[0] >= header_line)
    _, headings = next(rows)
    names = column_names(headings, f"{path}, line {header_line}")
    for line, cells in rows:
        where = f"{path}, line {line}"
        if cells == headings or _is_comment(cells[0], names[0], path):
            continue
        _check_row(cells, headings, names, delimiter, where)
        if row := {name: cell for name, cell in zip(names, cells, strict=False) if name and cell}:
            yield f"line {line}", row


def _is_comment(first: str, column: str | None, path: Path) -> bool:
    """An inventory number or a file may start with # too."""
    if column == "scan":
        return first.startswith("#") and not os.path.lexists(path.parent / first)
    return first.startswith("# ")


def _rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader, line = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: This is not CSV ({error}); save the sheet as CSV.") from None


def _find_header(text: str, path: Path) -> tuple[str, int]:
    """The delimiter and line that give the most known headings; of equals, the fewest stray cells."""
    candidates = []
    for delimiter in _DELIMITERS:
        rows = list(islice(_rows(text, delimiter, path), _HEADER_WITHIN))
        for index, (line, cells) in enumerate(rows):
            names = set(map(column_of, cells)) - {None}
            stray = sum(any(later[len(cells) :]) for _, later in rows[index:])
            candidates.append(((len(names), "scan" in names, -line, len(cells), -stray), delimiter, line))
    best = max(candidates, key=lambda candidate: candidate[0], default=None)
    if best is None or not best[0][1]:
        if best:  # a misspelt heading gets its suggestion
            cells = next(cells for line, cells in _rows(text, best[1], path) if line == best[2])
            if best[0][0] or "." not in cells[0]:
                column_names(cells, f"{path}, line {best[2]}")
        raise InputError(
            f"The manifest {path} has no column headed scan; add a header row such as scan,title."
        )
    return best[1], best[2]


def _check_row(
    cells: list[str], headings: list[str], names: list[str | None], delimiter: str, where: str
) -> None:
    """A value in the wrong column, or rows swallowed by an open quote, must not pass unseen."""
    for cell in cells:
        later = cell.partition("\n")[2]
        if later.count(delimiter) >= max(len(headings) - 1, 1):
            raise InputError(f"{where}: A quotation mark is not closed; close or remove it.")
    stray = [cell for cell, heading in zip_longest(cells, headings) if cell and not heading]
    if delimiter == "," and len(cells) > len(headings) and "scale" in names:
        pair = ",".join(cells[names.index("scale") :][:2])
        stray += [pair] if re.match(r"\d+,\d", pair) else []
    if stray:
        raise InputError(
            f"{where}: '{stray[0]}' stands under no heading; add one, or put quotes around a value "
            f"that holds {delimiter!r}."
        )
