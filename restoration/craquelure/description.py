"""The figures in words, under the headings that Bucklow (1997) gave to the description of craquelure.

His scales are judged by eye. The thresholds that turn a figure into a word here are this project's own.
"""

from bisect import bisect

from restoration.craquelure.summary import Craquelure

_FEWEST_PIXELS = 200  # of centre line; less is not a pattern
_FEWEST_ISLANDS = 10
_PREVAILING = 0.15  # the pixel grid alone gives a random network up to 0.1
_STRONG = 0.3
_DIAGONAL = 22.5  # degrees either side of 45
_CURVED, _WINDING = 0.04, 0.12  # excess of a branch's length over its chord
_PARTLY, _BROKEN = 0.15, 0.45  # share of ends that are free


def describe(found: Craquelure) -> dict[str, str]:
    """A sentence for each heading; none if there is too little to describe."""
    if found.length < _FEWEST_PIXELS * found.pixel_size:
        return {}
    sentences = {
        "direction": _direction(found),
        "shape": _shape(found),
        "spacing": _spacing(found),
        "thickness": _thickness(found),
        "termination": _termination(found),
        "organisation": _organisation(found),
    }
    return {term: sentence for term, sentence in sentences.items() if sentence}


def _size(value: float | None, found: Craquelure) -> str:
    return f"{float(f'{value or 0:.2g}'):g}\u00a0{found.unit}"


def _way(degrees: float) -> str:
    ways = (
        "horizontally",
        "diagonally, rising to the right",
        "vertically",
        "diagonally, falling to the right",
    )
    return ways[round(degrees / 45) % 4]


def _direction(found: Craquelure) -> str:
    alignment, way = found.alignment or 0, _way(found.direction or 0)
    if alignment >= _STRONG:
        return f"The cracks run mainly {way}."
    if (found.grid_alignment or 0) >= max(alignment, _PREVAILING):
        upright = abs((found.grid_direction or 0) - 45) >= _DIAGONAL
        pair = "vertical and horizontal" if upright else "the two diagonals"
        more = f"; more of them run {way}" if alignment >= _PREVAILING else ""
        return f"The cracks favour two directions at right angles, {pair}{more}."
    if alignment >= _PREVAILING:
        return f"The cracks have a slight tendency to run {way}."
    return "No direction predominates over the area as a whole."


def _shape(found: Craquelure) -> str:
    excess = (found.tortuosity or 1) - 1
    words = "nearly straight", "gently curved", "winding or jagged"
    word = words[bisect((_CURVED, _WINDING), excess)]
    return f"Between junctions the cracks are {word}: {100 * excess:.0f}\u00a0% longer than a straight line."


def _spacing(found: Craquelure) -> str:
    percent = round(100 * (found.passage_share or 0))
    share = f"{percent or 'under 1'}\u00a0%"
    sentence = (
        f"Cracked passages cover {share} of the area. "
        f"In them, cracks lie {_size(found.passage_spacing, found)} apart on average."
    )
    if found.islands < _FEWEST_ISLANDS:
        return sentence
    return f"{sentence} A typical closed island is {_size(found.island_median, found)} across."


def _thickness(found: Craquelure) -> str:
    if not (found.width_p10 and found.width_p90):
        return ""
    word = "fairly uniform" if found.width_p90 < 2.2 * found.width_p10 else "varied"
    return (
        f"As marked, the cracks are of {word} thickness: typically {_size(found.width_median, found)}, "
        f"and mostly between {_size(found.width_p10, found)} and {_size(found.width_p90, found)}."
    )


def _termination(found: Craquelure) -> str:
    free = found.free_end_share
    if free is None:
        return "The cracks neither meet nor end within the area."
    word = "well connected" if free < _PARTLY else "partly connected" if free < _BROKEN else "broken"
    return f"The network is {word}: {100 * free:.0f}\u00a0% of crack ends stop without meeting another crack."


def _organisation(found: Craquelure) -> str:
    overall = max(found.alignment or 0, found.grid_alignment or 0)
    order = max(overall, found.local_alignment or 0)
    word = "ordered" if order >= _STRONG else "loosely ordered" if order >= _PREVAILING else "random"
    scope = " within each passage" if overall < _PREVAILING <= order else ""
    if found.islands < _FEWEST_ISLANDS or not (found.island_p10 and found.island_p90):
        return f"The pattern is {word}{scope}, and encloses few islands or none."
    sizes = "similar" if found.island_p90 < 3 * found.island_p10 else "widely differing"
    return f"The pattern is {word}{scope}, with islands of {sizes} size."
