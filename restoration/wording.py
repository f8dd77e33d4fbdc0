"""Numbers, dates and a run's outcome, worded once for the pages and the terminal."""

import math
from datetime import datetime
from typing import Any

from restoration.kinds import BORDER, RIM, Legend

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


def outcome_sentence(record: dict[str, Any]) -> str:
    """How much a run has changed, or a detection marked, from run.json. The pages give the same shares."""
    counts, place = record["statistics"], "region" if record["region"] else "scan"
    legend = Legend.from_json(record.get("legend"))
    if record["survey"].get("has_craquelure") is False:  # a given mask and an old run have no verdict
        count, verb = (counts["changed"], "changed") if record["result"] else (counts["masked"], "marked")
        amount = f"{count:,} of the {place}'s pixels ({percent(count / counts['pixels'])})"
        sentence = f"This work has no craquelure to speak of: {amount if count else 'no pixels'} were {verb}."
    else:
        rims = sum(counts.get(kind.name, 0) for kind in legend.kinds if kind.treatment == "retoned")
        replaced, retoned = (percent(n / counts["pixels"]) for n in (counts["masked"] - rims, rims))
        first, second = (
            ("replaced", "retoned") if record["result"] else ("marked to be replaced", "to be retoned")
        )
        sentence = f"{replaced} of the {place} was {first}{f', and {retoned} only {second}' if rims else ''}."
    rows = record.get("damage") or ()
    if left := [
        row["class"] for row in rows if row["treatment"] == "mapped" and row["number"] not in (BORDER, RIM)
    ]:
        sentence += f" Only mapped: {', '.join(left)}."
    return sentence.replace("\u00a0", " ")


def duration(seconds: float | None) -> str:
    """A measured time, such as "4.2 s" or "12 min"."""
    if seconds is None:
        return NOTHING
    if seconds < 90:
        return f"{seconds:.1f}\u00a0s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}\u00a0h {minutes}\u00a0min" if hours else f"{minutes}\u00a0min"


def moment(timestamp: str | None) -> str:
    """An ISO 8601 timestamp in words, or a dash if there is none."""
    try:
        when = datetime.fromisoformat(timestamp or "")
    except ValueError:
        return NOTHING
    return f"{when.day} {when:%B %Y, %H:%M %Z}".strip()
