"""How large the examples are, and how often each ingredient is used."""

from typing import NamedTuple


class Mix(NamedTuple):
    side: int  # px
    sources: tuple[float, ...]  # shares of real paint, calmed paint, drawings and simulated paintings
    reduction: float  # of real paint and drawings, at most
    sharpened: float  # share of the real paint
    mined: float  # share of the paint that is taken where the network errs
    retraced: float  # share of the paint whose own lines are drawn again, finely
    lines: float  # share of the paint that gets lines drawn over it
    inked: float  # share of those lines that are lifted from real drawings
    in_place: float  # share of the examples that are real cracked passages
    cracked: float  # share of the others that get cracks
    transplanted: float  # share of those cracks that are real ones
    enlargement: float  # of real cracks, at most
    deepest: float  # transplanted cracks are up to this many times as deep as the faintest that show


NETWORK = Mix(
    side=256, sources=(0.52, 0.25, 0.17, 0.06), reduction=5, sharpened=0, mined=0, retraced=0, lines=0.58,
    inked=0.2, in_place=0.07, cracked=0.7, transplanted=0.17, deepest=4.5,
    enlargement=1.5,  # any more, and a smooth hairline would teach it to erase painted lines
)  # fmt: skip
# The encoder needs a passage around each line, and the classifier the lines that the network gets wrong.
CLASSIFIER = Mix(
    side=512, sources=(0.68, 0.14, 0.16, 0.02), reduction=2.4, sharpened=0.35, mined=0.36, retraced=0.2,
    lines=0.46, inked=0.35, in_place=0.13, cracked=0.75, transplanted=0.3, deepest=6,
    enlargement=2.2,
)  # fmt: skip
