"""The words and measures of a figure for publication, for `restoration figure` and the viewer alike."""

import math
import string
import unicodedata
from typing import Any, Literal, NamedTuple

from restoration.report.figures.fonts import choose_fonts, web_font
from restoration.report.run_files import Attribution, RunFiles
from restoration.report.viewer.images import images_of
from restoration.report.viewer.layers import CONFIDENCE_STEPS
from restoration.report.viewer.setup import xywh
from restoration.settings.report import ReportSettings
from restoration.stages import Style
from restoration.wording import number

PRINT_WIDTH = 170  # mm, unless one is given: the text width of a page of A4
LEAST_DPI = 300  # a small detail is enlarged by a whole factor to reach it
TYPE_SIZE = 8  # pt
# In units of the type size.
MEASURES = {"margin": 0.75, "gap": 0.75, "line": 1.4, "large": 1.2, "small": 0.875}
BEST_ASPECT, TALLEST = 1.6, 1.35  # the pictures' width over their height; their height over the print width
LONGEST_BAR = 0.25  # of a picture's width
OVERLAY = "Overlay (interpretation):"
_PLACE = "{size}Region in px (x, y, width, height): {region}."
_HYPOTHESIS = "“After” is a virtual restoration: the painting itself was not touched."
_ALWAYS_NEEDED = string.ascii_letters + string.digits + string.punctuation + " ×"


class Paragraph(NamedTuple):
    role: Literal["title", "text", "place", "small"]  # "place" has the fields `size` and `region`
    text: str
    pictures: tuple[str, ...] = ()  # it is printed only if one of these is shown; always, if there are none

    @property
    def facts(self) -> dict[str, Any]:
        directions = (unicodedata.bidirectional(each) for each in self.text)
        first = next((each for each in directions if each in ("L", "R", "AL", "FSI")), "L")
        return self._asdict() | {"rtl": first in ("R", "AL")}


def caption(
    heading: dict[str, Any], files: RunFiles | None, settings: ReportSettings | None
) -> list[Paragraph]:
    """`heading` has the title, artist and inventory number. The `settings` may replace the scan's credit."""
    inventory = heading["inventory"] and f"Inv. {isolated(heading['inventory'])}"
    byline = " · ".join(filter(None, (isolated(heading["artist"] or ""), inventory)))
    paragraphs = [Paragraph("title", heading["title"]), Paragraph("text", byline), Paragraph("place", _PLACE)]
    if files:
        paragraphs += _remarks(files)
        paragraphs.append(Paragraph("small", _credit(Attribution.of(files.source, settings))))
        images = images_of(files.source, files.companion_names)
        for name, companion in files.companions.items():
            if line := _credit(Attribution.of(companion.image)):
                shown_in = tuple(image.tile_set for image in images if image.companion == name)
                paragraphs.append(Paragraph("small", f"{isolated(name)}: {isolated(line)}", shown_in))
    return [each._replace(text=text) for each in paragraphs if (text := one_line(each.text))]


def placed(paragraph: Paragraph, region: list[int], shape: tuple[int, int], um: float | None) -> Paragraph:
    """With its fields filled: from X,Y,W,H as stored, the rows and columns as shown, and a pixel's size."""
    size = " × ".join(number(side * um / 1000) for side in shape[::-1]) + " mm. " if um else ""
    if paragraph.role != "place":
        return paragraph
    return paragraph._replace(text=paragraph.text.format(size=size, region=", ".join(map(str, region))))


def one_line(text: str) -> str:
    """Without line ends and control characters. A file name may hold stray bytes."""
    text = unicodedata.normalize("NFC", text.encode(errors="replace").decode())
    return " ".join("".join(" " if unicodedata.category(x) == "Cc" else x for x in text).split())


def isolated(text: str) -> str:
    """So that a name written from right to left does not reorder the words around it."""
    return f"\u2068{text}\u2069" if text.strip() else ""


def scale_bar(columns: int, pixel_size_um: float | None) -> tuple[float, str]:
    """A round length: its share of a picture that is `columns` px wide, and its text."""
    width = columns * (pixel_size_um / 1000 if pixel_size_um else 1)
    power = 10 ** math.floor(math.log10(LONGEST_BAR * width))
    length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= LONGEST_BAR * width)
    return length / width, f"{length:g} {'mm' if pixel_size_um else 'px'}"


def figure_values(
    heading: dict[str, Any],
    viewer: dict[str, Any],
    files: RunFiles | None = None,
    settings: ReportSettings | None = None,
) -> dict[str, Any]:
    """For figure.js. `files` is None on a page that is not a run's, and so has no `restoration figure`.

    The page carries the glyphs that it needs, since its reader may have no font for them.
    """
    paragraphs = caption(heading, files, settings)
    layers = {layer.name: legend_keys(layer) for layer, _ in viewer["layers"]}
    labels = [text for pair in viewer["pictures"].values() for text in pair]
    labels += [label for keys in layers.values() for _, label in keys]
    text = "".join([_ALWAYS_NEEDED, *labels, *(each.text for each in paragraphs)])
    choice = choose_fonts(text, system=False)
    return {
        "caption": [each.facts for each in paragraphs],
        "layers": layers,
        "overlay": OVERLAY,
        "fonts": [web_font(font, text) for font in choice.fonts],
        "missing": choice.missing_names,
        "hasCommand": files is not None,
        "printWidth": PRINT_WIDTH,
        "leastDpi": LEAST_DPI,
        "typeSize": TYPE_SIZE,
        "bestAspect": BEST_ASPECT,
        "tallest": TALLEST,
        "longestBar": LONGEST_BAR,
        **MEASURES,
    }


def legend_keys(layer: Style) -> list[tuple[str, str]]:
    """Its colours with their words. Only the confidence has several."""
    if len(layer.colours) == 1:
        return [(layer.colours[0], isolated(one_line(layer.label)))]
    return [
        (x, f"{layer.label}: {name}") for (name, _), x in zip(CONFIDENCE_STEPS, layer.colours, strict=True)
    ]


def _remarks(files: RunFiles) -> list[Paragraph]:
    """What a reader must know of how the pictures were made."""
    hypothesis = _HYPOTHESIS
    if files.region != files.whole:
        treated = ", ".join(map(str, xywh(files.upright.inverse.window(files.region))))
        hypothesis += f" Only the region {treated} was treated."
    remarks = [Paragraph("small", hypothesis, ("after",))]
    if stops := round(math.log2(files.source.tone.gain), 1):
        remarks.append(Paragraph("small", f"The scan is shown with its exposure changed by {stops:+g} EV."))
    return remarks


def _credit(attribution: Attribution) -> str:
    """Several texts are each isolated, since their directions may differ."""
    texts = [*attribution.lines, *([attribution.licence] if attribution.licence else [])]
    return "; ".join(map(isolated, texts) if texts[1:] else texts)
