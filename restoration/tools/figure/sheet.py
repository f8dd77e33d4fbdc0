"""Lays a figure out and sets its lettering, with Typst, which shapes and orders the text of any script."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import cv2
import imagecodecs
import numpy as np
import typst

from restoration.report.figures.caption import (
    BEST_ASPECT,
    LEAST_DPI,
    MEASURES,
    OVERLAY,
    TALLEST,
    TYPE_SIZE,
    Paragraph,
    isolated,
    one_line,
)
from restoration.report.figures.fonts import Choice, choose_fonts
from restoration.windows import Window

MM_AN_INCH, PT_AN_INCH = 25.4, 72
ON_WHITE, ON_DARK = ("#ffffff", "#000000", "#555555"), ("#282828", "#f5f5f5", "#bebebe")  # paper, two inks
_TEMPLATE = Path(__file__).with_name("sheet.typ")
_WIDEST_PAGE = 250  # mm; the type of a wider figure grows with it
_EMPTY_PLACES = 4  # their weight against the shape; so three pictures make one row or one column
_LETTERING_PIXELS = 20e6  # the lettering of a larger figure is drawn at this size, and enlarged


class Label(NamedTuple):
    label: str
    note: str


class Grid(NamedTuple):
    """A figure's sizes, in its own px."""

    width: int
    panel: tuple[int, int]  # rows and columns of each picture
    columns: int  # pictures side by side
    em: float  # the type size
    dpi: float


def best_columns(count: int, aspect: float) -> int:
    """For so many pictures of that width over height: near a page's shape, with few places left empty."""

    def misfit(columns: int) -> float:
        rows = math.ceil(count / columns)
        return abs(math.log(columns * aspect / rows / BEST_ASPECT)) + _EMPTY_PLACES * (
            columns * rows / count - 1
        )

    return min(range(count, 0, -1), key=misfit)


def print_grid(shape: tuple[int, int], count: int, mm: float, dpi: float | None, columns: int | None) -> Grid:
    """For `count` pictures of `shape` px in a figure `mm` wide.

    Without `dpi` each of their pixels becomes one of the figure, or a square of several.
    """
    columns = min(columns or best_columns(count, shape[1] / shape[0]), count)
    inches, em = mm / MM_AN_INCH, TYPE_SIZE / PT_AN_INCH * max(mm / _WIDEST_PAGE, 1)
    cell = (inches - em * (2 * MEASURES["margin"] + (columns - 1) * MEASURES["gap"])) / columns
    full_dpi = max(shape[1] / cell, shape[0] * math.ceil(count / columns) / (TALLEST * inches))
    zoom = dpi / full_dpi if dpi else math.ceil(LEAST_DPI / full_dpi)
    width = round(inches * full_dpi * zoom)
    rows, across = (max(round(side * zoom), 1) for side in shape)
    return Grid(width, (rows, across), columns, em * width / inches, dpi or width / inches)


@dataclass(frozen=True)
class Sheet:
    """All of a figure but its pictures."""

    grid: Grid
    labels: list[Label]
    caption: list[Paragraph]  # the title first
    bar: tuple[float, str] | None = None  # the scale bar's share of a picture's width, and its text
    keys: tuple[tuple[str, str], ...] = ()  # the legend's colours and words
    colours: tuple[str, str, str] = ON_WHITE
    font_files: tuple[Path, ...] = ()

    @property
    def title(self) -> str:
        return self.caption[0].text

    @property
    def description(self) -> str:
        """For the file's metadata."""
        labels = (f"{label}: {note}" for label, note in self.labels)
        return "\n".join([self.title, *labels, *(each.text for each in self.caption[1:])])

    @cached_property
    def fonts(self) -> Choice:
        words = [self.description, OVERLAY, *(text for _, text in self.keys), self.bar[1] if self.bar else ""]
        return choose_fonts(one_line(" ".join(words)), given=self.font_files)

    @cached_property
    def places(self) -> list[Window]:
        """Where the pictures go."""
        corners = json.loads(self._compiler.query("<corner>", field="value"))
        return [Window.whole(self.grid.panel).moved(round(y), round(x)) for x, y in corners]

    def pdf(self) -> bytes:
        """The nth picture is an image of 1 x n samples."""
        return self._compiled("pdf")

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        drawn, factor = self._lettering
        return round(len(drawn) * factor), self.grid.width

    def lettering(self, window: Window) -> np.ndarray:
        """uint8 sRGB (rows, columns, 3) of a window of the figure, without the pictures."""
        drawn, factor = self._lettering
        offsets = ((start + 0.5) / factor - 0.5 for start in (window.left, window.top))
        to_drawn = np.column_stack([np.eye(2) / factor, list(offsets)])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(drawn, to_drawn, window.shape[::-1], None, flags, cv2.BORDER_REPLICATE)

    @cached_property
    def _lettering(self) -> tuple[np.ndarray, float]:
        """The whole figure's, and the factor by which it is too small."""
        factor = max(math.sqrt(self.grid.width * self.places[-1].bottom / _LETTERING_PIXELS), 1)
        drawn = imagecodecs.png_decode(self._compiled("png", self.grid.dpi / factor))
        return np.ascontiguousarray(drawn[..., :3]), factor

    def _compiled(self, kind: "typst.OutputFormat", ppi: float | None = None) -> bytes:
        content = self._compiler.compile(format=kind, ppi=ppi, pdf_tags=False)
        assert isinstance(content, bytes)  # of one page, since that grows with its content
        return content

    @cached_property
    def _compiler(self) -> typst.Compiler:
        grid = self.grid
        values = MEASURES | {
            "pt_per_px": PT_AN_INCH / grid.dpi,
            "width": grid.width,
            "em": grid.em,
            "columns": grid.columns,
            "panel_height": grid.panel[0],
            "panel_width": grid.panel[1],
            "panels": [{"label": isolated(one_line(x.label)), "note": one_line(x.note)} for x in self.labels],
            "bar": self.bar,
            "overlay": OVERLAY,
            "keys": self.keys,
            "caption": [each.facts for each in self.caption],
            "title": self.title,
            "description": self.description,
            "colours": self.colours,
            "fonts": [font.family for font in self.fonts.fonts],
        }
        inputs = {"sheet": json.dumps(values)}
        return typst.Compiler(str(_TEMPLATE), font_paths=self.fonts.for_typst(), sys_inputs=inputs)
