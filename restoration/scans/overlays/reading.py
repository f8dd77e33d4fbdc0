"""How a mask is meant. In doubt a mask to fill marks less, and one to protect marks more."""

from dataclasses import dataclass, replace

from restoration.scans.overlays.levels import HALF, NOISE, STRAY_SHARE, Census, Histogram, Plane

_EVEN = 0.75  # the least share of even pixels in areas that were laid down in one value
_WHITE = 255 - NOISE
_MINOR = 0.1  # of the marks: less is their soft edge, or a slip
_DARKEST_GREY = 64  # darker marks on white are a black mask's ground, or else inverted


@dataclass(frozen=True)
class Reading:
    """Pixels are marked where `plane` lies above `threshold`."""

    plane: Plane
    threshold: int
    words: str  # what is marked
    is_usual: bool = False
    left_out: int = 0  # pixels that were painted on purpose, but too faintly


WHITE = Reading("light", HALF, "what is white", is_usual=True)


def choose_reading(census: Census, *, protects: bool) -> Reading:
    light, ink, opacity = census.planes["light"], census.planes["ink"], census.planes.get("opacity")
    if opacity and 0 < opacity.above(opacity.ground) <= opacity.area / 2:
        return _of_layer(light, opacity, protects)
    if _is_on_white(census):
        return _by_level("ink", ink, protects, "what is coloured or grey on its white ground")
    erased = opacity.area - opacity.above(_WHITE) if opacity else 0
    if erased and light.above(NOISE) < light.area / 2:
        cleared = census.planes["cleared"]
        if light.above(light.ground) <= STRAY_SHARE * erased:
            return _by_level("cleared", cleared, protects, "what is erased from its dark layer")
        if protects:
            return _by_level("cleared", cleared, protects, "all that is light or erased")
    return _on_dark(light, protects)


def _of_layer(light: Histogram, opacity: Histogram, protects: bool) -> Reading:
    """A layer that is mostly transparent. Beside white, black strokes take marks back."""
    white, solid = light.above(HALF), opacity.above(HALF)
    if not protects and light.peak > HALF and _MINOR * solid < white < (1 - _MINOR) * solid:
        return WHITE
    reading = _by_level("opacity", opacity, protects, "what is painted on its transparent layer")
    return WHITE if opacity.above(reading.threshold) == white and not reading.left_out else reading


def _is_on_white(census: Census) -> bool:
    """Whether white is the ground: it is, under colour or grey, but against black it is the mark."""
    light, ink = census.planes["light"], census.planes["ink"]
    inked, black = ink.above(NOISE), light.area - light.above(_DARKEST_GREY)
    if "opacity" in census.planes:
        black -= light.area - census.planes["opacity"].above(_DARKEST_GREY)  # that is only transparent
    if not inked or black > _MINOR * inked:
        return False
    if inked <= ink.area / 2:
        return True
    # Broad strokes may cover most of the ground.
    return inked < ink.area and census.coloured > inked / 2 and light.above(HALF) > (1 - _MINOR) * light.area


def _on_dark(light: Histogram, protects: bool) -> Reading:
    are_small = light.peak - light.ground <= NOISE
    words = "each of its small values but the lowest" if are_small else "all that is lighter than its ground"
    reading = _by_level("light", light, protects, words)
    if light.above(reading.threshold) == light.above(HALF):
        return replace(WHITE, left_out=reading.left_out)
    return replace(reading, is_usual=protects and light.peak > HALF)


def _by_level(plane: Plane, histogram: Histogram, protects: bool, words: str) -> Reading:
    ground, peak = histogram.ground, histogram.peak
    are_labels = peak - ground <= NOISE or (peak <= HALF and histogram.evenness(ground, peak) >= _EVEN)
    if protects or are_labels:
        return Reading(plane, ground, words)
    threshold = HALF if plane == "light" and peak > HALF else (ground + peak) // 2
    faint = histogram.above(ground) - histogram.above(threshold)
    on_purpose = histogram.evenness(ground, threshold) >= _EVEN and faint > _MINOR * histogram.above(
        threshold
    )
    return Reading(plane, threshold, words, left_out=faint if on_purpose else 0)
