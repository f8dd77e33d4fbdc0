"""Numbers and dates as a page prints them."""

import math
from datetime import datetime

NOTHING = "–"
_LEAST_SHARE = 0.0001  # that is printed as a number


def number(value: float | None, digits: int = 3) -> str:
    """So many significant digits, but all of a whole number, and never an exponent."""
    if value is None:
        return NOTHING
    whole = isinstance(value, int) or value == 0
    decimals = 0 if whole else max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float | None) -> str:
    """Of a share from 0 to 1."""
    if share is None:
        return NOTHING
    if 0 < share < _LEAST_SHARE:
        return "under 0.01\u00a0%"
    return f"{number(100 * share, 3 if share >= 0.1 else 2)}\u00a0%"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return NOTHING
    if seconds < 90:
        return f"{seconds:.1f}\u00a0s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}\u00a0h {minutes}\u00a0min" if hours else f"{minutes}\u00a0min"


def moment(timestamp: str | None) -> str:
    try:
        when = datetime.fromisoformat(timestamp or "")
    except ValueError:
        return NOTHING
    return f"{when.day} {when:%B %Y, %H:%M %Z}".strip()
