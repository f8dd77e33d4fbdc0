"""A comparison's record in words, for the terminal and the report."""

from typing import Any

from restoration.alignment.changes.findings import LONGER_CRACK, LOSS, NEW_CRACK
from restoration.wording import number, percent

_NAMES = {
    NEW_CRACK: ("new crack", "new cracks"),
    LONGER_CRACK: ("longer crack", "longer cracks"),
    LOSS: ("new loss", "new losses"),
}
REASONS = {
    "not_shown": "Outside one of the pictures, or blank or burnt out there",
    "unaligned": "Too little matching detail to be sure of the alignment",
    "too_soft": "The earlier picture is too soft or flat",
    "too_unlike": "Noise, glints or relief would hide all but the boldest cracks",
}


def length(pixels: float, pixel_size_um: float | None) -> str:
    """In mm and px, or in px alone if the scale is not known."""
    text = f"{number(pixels, 2)} px"
    return f"{number(pixels * pixel_size_um / 1000, 2)} mm ({text})" if pixel_size_um else text


def area(pixels: float, pixel_size_um: float | None) -> str:
    text = f"{number(pixels, 2)} px²"
    return f"{number(pixels * (pixel_size_um / 1000) ** 2, 2)} mm² ({text})" if pixel_size_um else text


def describe_findings(record: dict[str, Any]) -> str:
    counts = [f"{count:,} {_NAMES[kind][count > 1]}" for kind, count in record["counts"].items() if count]
    if not counts:
        return "No new crack or loss was found."
    return f"Found {' and '.join(filter(None, [', '.join(counts[:-1]), counts[-1]]))}."


def describe_coverage(record: dict[str, Any]) -> str:
    coverage, place = record["coverage"], "region" if record["request"]["region"] else "later picture"
    if not (finest := coverage["finest_crack_px"]):
        return f"No part of the {place} could be judged for cracks."
    usual, worst = (length(finest[name], record["pixel_size_um"]) for name in ("median", "percentile_95"))
    return (
        f"{percent(coverage['judged_share'])} of the {place} could be judged. The finest crack that could be "
        f"judged is about {usual} wide, or {worst} in the least clear 5 % of that area."
    )


def describe_sharpness(record: dict[str, Any]) -> str:
    blur, halvings = record["blur_px"], record["halvings"]
    softer, sharper = ("earlier", "later") if blur > 0 else ("later", "earlier")
    text = f"The {softer} picture is softer, so the {sharper} one was blurred by {abs(blur):g} px to match."
    reduced = f" Both were compared at 1/{2**halvings} of the later one's size." if halvings else ""
    return (text if blur else "The two are about equally sharp.") + reduced
