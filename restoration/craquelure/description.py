"""The figures in words, under the headings that Bucklow (1997) gave to the description of craquelure.

His scales are judged by eye. The thresholds that turn a figure into a word here are this project's own.
"""

from bisect import bisect

from restoration.craquelure.summary import LEAST_CLOSED, Craquelure
from restoration.wording import number

_FEWEST_PIXELS = 200  # of centre line; less is not a pattern
_PREVAILING = 0.15  # the pixel grid alone gives a random network up to 0.1
_STRONG = 0.3
_DIAGONAL = 22.5  # degrees either side of 45
_CURVED, _WINDING = 0.04, 0.12  # excess of a branch's length over its chord
_PARTLY, _BROKEN = 0.15, 0.45  # share of ends that are free
_UNEVEN = 2.5  # the widest spacing over the closest; an even, random network has up to 1.5
_UNLIKE = 1.6  # an island's diameter over the spacing, or the reverse; an even network has 1.1 to 1.4


def describe(found: Craquelure) -> dict[str, str]:
    """A sentence for each heading; none if there is too little to describe."""
    if found.length < _FEWEST_PIXELS * found.pixel_size:
        return {}
    sentences = {
        "direction": _direction(found),
        "shape": _shape(found),
        "spacing": _spacing(found),
        "islands": _islands(found),
        "thickness": _thickness(found),
        "termination": _termination(found),
        "organisation": _organisation(found),
    }
    return {term: sentence for term, sentence in sentences.items() if sentence}


def _size(value: float | None, found: Craquelure) -> str:
    return f"{number(float(f'{value or 0:.2g}'))}\u00a0{found.unit}"


def _share(value: float | None) -> str:
    return f"{100 * value:.0f}\u00a0%" if value and value >= 0.01 else "under 1\u00a0%"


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
    fine, coarse = found.spacing_p10, found.spacing_p90
    if not (fine and coarse):
        return "The cracks are too few to have a spacing."
    cover = f"Cracked passages cover {_share(found.passage_share)} of the area."
    usual = f"Neighbouring cracks typically lie {_size(found.spacing_median, found)} apart"
    if coarse < _UNEVEN * fine:
        return f"{cover} {usual}."
    return (
        f"{cover} {usual}, but this varies: from {_size(fine, found)} where the network is fine "
        f"to {_size(coarse, found)} where it is coarse."
    )


def _islands(found: Craquelure) -> str:
    size, spacing = found.island_size_median, found.spacing_median
    if not found.islands:
        return "The cracks enclose no islands of paint."
    held = f"Closed islands hold {_share(found.closed_share)} of the paint in the cracked passages"
    if not size and (found.closed_share or 0) >= LEAST_CLOSED:
        return f"{held}, but are too few to give a typical size."
    if not size:
        return f"{held}: too few cracks close around the paint to give a typical size."
    sentence = f"{held}, and are typically {_size(size, found)} across."
    if spacing and size > _UNLIKE * spacing:
        if (found.free_end_share or 0) >= _PARTLY:
            return f"{sentence} That is more than the spacing: a crack that stops short divides no island."
        return f"{sentence} That is more than the spacing: they are long, or differ in size."
    if spacing and size < spacing / _UNLIKE:
        return f"{sentence} That is less than the spacing, which counts the cracks’ width and all passages."
    return sentence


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
    if not (found.island_size_p10 and found.island_size_p90):
        return f"The pattern is {word}{scope}."
    sizes = "similar" if found.island_size_p90 < 3 * found.island_size_p10 else "widely differing"
    return f"The pattern is {word}{scope}, with islands of {sizes} size."
