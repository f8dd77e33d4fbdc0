"""The geometry of the craquelure's charts. The page draws them as SVG, which is sharp in print."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from PIL import Image

from restoration.craquelure import Bars, Craquelure

_PLOT = 100  # %; a histogram is placed in shares of its box, so that its labels keep their size on any screen
_X_TICKS = 6  # at most; more would touch on a phone
_RADIUS = 100  # of the rose
_CELL = 16  # px; enlarged here, since PDF viewers would blur the cells
_DENSITY_FILE = "density.png"


def draw_charts(folder: Path, found: Craquelure) -> dict[str, Any]:
    """`chart_values`, with the density map saved in `folder`."""
    values = chart_values(found)
    values["density"]["picture"].save(folder / _DENSITY_FILE, compress_level=3)
    return values | {"density_address": _DENSITY_FILE}


def chart_values(found: Craquelure) -> dict[str, Any]:
    """For craquelure/findings.html, which also needs the `density_address` of the density map's picture."""
    return {
        "widths": _histogram(found.widths),
        "islands": _histogram(found.island_sizes),
        "rose": _rose(found.rose),
        "density": _density_map(found.density),
    }


def _ticks(top: float, most: int) -> list[float]:
    """Round values from 0, the last one at or above `top`."""
    power = 10.0 ** math.floor(math.log10(top / most))
    step = next(power * k for k in (1, 2, 5, 10) if power * k * most >= top * (1 - 1e-9))
    return [step * k for k in range(math.ceil(top / step - 1e-9) + 1)]


def _histogram(bars: Bars) -> dict[str, Any] | None:
    if not bars.shares:
        return None
    right, shares = bars.edges[-1], _ticks(max(bars.shares), 4)
    across, up = _PLOT / right, _PLOT / shares[-1]
    return {
        "bars": [
            (low * across, _PLOT - share * up, (high - low) * across, share * up)
            for (low, high), share in zip(pairwise(bars.edges), bars.shares, strict=True)
        ],
        "x": [(value * across, value) for value in _ticks(right, _X_TICKS) if value <= right],
        "y": [(_PLOT - share * up, share) for share in shares],
    }


def _rose(bars: Bars) -> dict[str, Any]:
    """A sector's area, not its radius, follows its share: the eye judges areas."""
    largest = max(*bars.shares, 1.3 / len(bars.shares))
    sectors = []
    for (low, high), share in zip(pairwise(bars.edges), bars.shares, strict=True):
        radius = _RADIUS * math.sqrt(share / largest)
        for half in (0, 180):
            start, stop = (
                f"{radius * math.cos(angle):.1f} {-radius * math.sin(angle):.1f}"
                for angle in (math.radians(low + half), math.radians(high + half))
            )
            sectors.append(f"M0 0L{start}A{radius:.1f} {radius:.1f} 0 0 0 {stop}Z")
    return {"sectors": sectors, "even": _RADIUS * math.sqrt(1 / len(bars.shares) / largest)}


def _density_map(density: list[list[float | None]]) -> dict[str, Any]:
    """In cividis, which looks nearly the same with and without colour blindness."""
    values = np.array(density, float)
    known = ~np.isnan(values)
    cracked = values[values > 0]  # one dense cell must not leave all the others dark
    top = _ticks(float(np.quantile(cracked, 0.98)) if cracked.size else 1, 20)[-1]
    colours = cv2.applyColorMap(np.arange(256, dtype=np.uint8)[None], cv2.COLORMAP_CIVIDIS)[0, :, ::-1]
    cells = colours[np.rint(np.nan_to_num(values / top).clip(0, 1) * 255).astype(np.intp)]
    pixels = np.dstack([cells, known * np.uint8(255)])
    return {
        "picture": Image.fromarray(pixels.repeat(_CELL, 0).repeat(_CELL, 1)),
        "top": top,
        "ramp": ",".join(f"#{colour.tobytes().hex()}" for colour in colours[::51]),
    }
