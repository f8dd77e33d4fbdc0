"""Chooses the plane and the threshold that binarise a mask, from its histograms.

Masks come as white on black, strokes on white or on transparency, erased areas, or small integer labels.
Where that is ambiguous, a fill mask is taken to mark less, and a protect mask to mark more.
"""

from dataclasses import dataclass, replace

from restoration.scans.overlays.levels import HALF, NOISE, STRAY_SHARE, Histogram, MaskStatistics, Plane

_MIN_EVENNESS = 0.75  # from this `Histogram.evenness` up, levels count as flat paint and not as noise
_WHITE = 255 - NOISE
_MINOR = 0.1  # share of the marks; anything smaller is taken for their soft edge, or for a slip
_DARKEST_GREY = 64  # darker pixels on white are taken for a black background, not for strokes


@dataclass(frozen=True)
class Interpretation:
    """Pixels are marked where `plane` lies above `threshold`."""

    plane: Plane
    threshold: int
    description: str  # what is marked, in words for the user
    is_usual: bool = False  # if not, the user is told how the mask was read
    left_out: int = 0  # pixels that were painted on purpose, but too faintly


WHITE = Interpretation("light", HALF, "what is white", is_usual=True)


def interpret(statistics: MaskStatistics, *, protects: bool) -> Interpretation:
    """How to binarise a mask with these `statistics`. `protects` is False for a fill mask."""
    light, ink, opacity = (
        statistics.planes["light"],
        statistics.planes["ink"],
        statistics.planes.get("opacity"),
    )
    if opacity and 0 < opacity.above(opacity.background) <= opacity.area / 2:
        return _of_layer(light, opacity, protects)
    if _is_on_white(statistics):
        return _by_level("ink", ink, protects, "what is coloured or grey on its white ground")
    erased = opacity.area - opacity.above(_WHITE) if opacity else 0
    if erased and light.above(NOISE) < light.area / 2:
        cleared = statistics.planes["cleared"]
        if light.above(light.background) <= STRAY_SHARE * erased:
            return _by_level("cleared", cleared, protects, "what is erased from its dark layer")
        if protects:
            return _by_level("cleared", cleared, protects, "all that is light or erased")
    return _on_dark(light, protects)


def _of_layer(light: Histogram, opacity: Histogram, protects: bool) -> Interpretation:
    """For a mostly transparent layer. If it has white and black strokes, only the white ones mark."""
    white, solid = light.above(HALF), opacity.above(HALF)
    if not protects and light.peak > HALF and _MINOR * solid < white < (1 - _MINOR) * solid:
        return WHITE
    interpretation = _by_level("opacity", opacity, protects, "what is painted on its transparent layer")
    return (
        WHITE
        if opacity.above(interpretation.threshold) == white and not interpretation.left_out
        else interpretation
    )


def _is_on_white(statistics: MaskStatistics) -> bool:
    """Whether white is the background. It is beside colour or grey; beside black it is the mark."""
    light, ink = statistics.planes["light"], statistics.planes["ink"]
    inked, black = ink.above(NOISE), light.area - light.above(_DARKEST_GREY)
    if "opacity" in statistics.planes:
        black -= light.area - statistics.planes["opacity"].above(_DARKEST_GREY)  # transparency looks black
    if not inked or black > _MINOR * inked:
        return False
    if inked <= ink.area / 2:
        return True
    # Broad strokes may cover most of the background.
    return (
        inked < ink.area and statistics.coloured > inked / 2 and light.above(HALF) > (1 - _MINOR) * light.area
    )


def _on_dark(light: Histogram, protects: bool) -> Interpretation:
    """For marks that are lighter than their background."""
    are_small = light.peak - light.background <= NOISE
    description = (
        "each of its small values but the lowest" if are_small else "all that is lighter than its ground"
    )
    interpretation = _by_level("light", light, protects, description)
    if light.above(interpretation.threshold) == light.above(HALF):
        return replace(WHITE, left_out=interpretation.left_out)
    return replace(interpretation, is_usual=protects and light.peak > HALF)


def _by_level(plane: Plane, histogram: Histogram, protects: bool, description: str) -> Interpretation:
    """Threshold just above the background for labels and protect masks, else halfway up to the peak."""
    background, peak = histogram.background, histogram.peak
    are_labels = peak - background <= NOISE or (
        peak <= HALF and histogram.evenness(background, peak) >= _MIN_EVENNESS
    )
    if protects or are_labels:
        return Interpretation(plane, background, description)
    threshold = HALF if plane == "light" and peak > HALF else (background + peak) // 2
    faint = histogram.above(background) - histogram.above(threshold)
    on_purpose = histogram.evenness(
        background, threshold
    ) >= _MIN_EVENNESS and faint > _MINOR * histogram.above(threshold)
    return Interpretation(plane, threshold, description, left_out=faint if on_purpose else 0)
