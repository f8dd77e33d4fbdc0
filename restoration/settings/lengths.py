"""Lengths on the painting, which the user gives in px or with a unit."""

import re
from typing import Any

from restoration.errors import InputError

_LENGTH = re.compile(r"(\d+(?:[.,]\d*)?|[.,]\d+)\s*(px|um|µm|μm|mm)?", re.IGNORECASE)


def as_length(value: Any, examples: str) -> str | None:
    """In one spelling, such as "3.0px". Raises ValueError."""
    if value is None:
        return None
    match = _LENGTH.fullmatch(str(value).strip())
    if not match or float(match[1].replace(",", ".")) <= 0:
        raise ValueError(f"give a width above 0, such as {examples}")
    return f"{float(match[1].replace(',', '.'))}{(match[2] or 'px').lower()}"


def in_pixels(length: str | None, pixel_size_um: float | None, what: str) -> float | None:
    """Of a length from `as_length`. `what` names it in the InputError about a scan without a scale."""
    if not (match := _LENGTH.fullmatch(length or "")):
        return None
    if match[2] == "px":
        return float(match[1])
    if pixel_size_um is None:
        raise InputError(f"The {what} {length} needs a scan with a resolution; give it in px.")
    return float(match[1]) * ((1000 if match[2] == "mm" else 1) / pixel_size_um)
