"""What the user asks of a figure, checked. It imports nothing slow, so that a slip is answered at once."""

import re
from dataclasses import dataclass
from pathlib import Path

from restoration.errors import InputError

_WIDTH = re.compile(r"(\d+(?:[.,]\d*)?|[.,]\d+)\s*(mm|cm|in|pt)?", re.IGNORECASE)
_MILLIMETRES = {"mm": 1, "cm": 10, "in": 25.4, "pt": 25.4 / 72}
_WIDTHS = (40, 2000)  # mm: a caption needs the first, and a PDF's page cannot be much larger than the second


@dataclass(frozen=True)
class Request:
    images: tuple[str, ...] = ()  # each a name, or several with commas between
    layers: tuple[str, ...] = ()  # likewise
    width: float | None = None  # mm
    dpi: int | None = None
    columns: int | None = None
    fonts: tuple[Path, ...] = ()


def print_width(text: str) -> float:
    """In mm, which is also the unit of a bare number."""
    match = _WIDTH.fullmatch(text.strip())
    mm = float(match[1].replace(",", ".")) * _MILLIMETRES[(match[2] or "mm").lower()] if match else 0
    if not _WIDTHS[0] <= mm <= _WIDTHS[1]:
        raise InputError(
            f"--width {text} is not a print width from {_WIDTHS[0]} to {_WIDTHS[1]} mm; "
            "give one such as 170mm, 8.5cm or 6in."
        )
    return mm
