"""The further pictures that either side of the curtain can show: companions, bands and false colour."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from restoration.pyramids import Planes
from restoration.report.run_files import BACKDROP, RunFiles
from restoration.scans import Scan
from restoration.windows import Window

TILE_SET_PATTERN = r"(?:companion|band|false-colour)-\d{1,4}"
_INFRARED = re.compile(r"(?<![a-z])(infra[ -]?r|irr?(?![a-z])|nir(?![a-z])|swir(?![a-z]))", re.IGNORECASE)
_WAVELENGTH = re.compile(r"(?<!\d)(\d{3,4})(?:\.\d+)?\s*(?:nm|$)", re.IGNORECASE)
_LEAST_INFRARED = 750  # nm
_VISIBLE = {"red": 650, "green": 550}  # nm
_WIDEST_MISS = 60  # nm, between such a colour and the band that stands for it


class Image(NamedTuple):
    tile_set: str  # its folder, and its name in the viewer's addresses; never the user's text
    label: str
    note: str
    companion: str | None = None  # the name of the one that it shows
    band: int | None = None  # or the scan's channel
    is_false_colour: bool = False


def images_of(source: Scan, companions: Iterable[str]) -> list[Image]:
    """For a scan and the names of its companions. Each infrared one is followed by its false colour."""
    plain = [
        Image(f"companion-{n}", name, "evidence, aligned", companion=name)
        for n, name in enumerate(companions, 1)
    ]
    plain += [Image(f"band-{n + 1}", name, "evidence", band=n) for n, name in enumerate(band_names(source))]
    has_colour = (
        _red_and_green(source) if band_names(source) else source.colour not in ("grey", "min-is-white")
    )
    images = []
    for number, image in enumerate(plain, 1):
        images.append(image)
        if has_colour and _is_infrared(image.label):
            names = f"false-colour-{number}", f"{image.label}, false colour", "interpretation"
            images.append(Image(*names, image.companion, image.band, is_false_colour=True))
    return images


def band_names(source: Scan) -> list[str]:
    """Of a scan of many bands, or of three that are named as something other than red, green and blue."""
    count = source.encoding.colours(source.channels)
    names = [name or f"Band {n}" for n, name in enumerate((*source.bands, *[""] * count)[:count], 1)]
    is_spectral = count == 3 and any(_is_infrared(name) or _wavelength(name) for name in source.bands)
    return names if source.colour == "bands" or is_spectral else []


def draw_images(files: RunFiles, window: Window, before: np.ndarray) -> Planes:
    """uint8 (rows, columns, 1 or 3) by tile set, for a shown window whose picture is `before`."""
    images = [
        image
        for image in images_of(files.source, files.companion_names)
        if image.companion is None or image.companion in files.companions
    ]
    bands = files.bands(window) if band_names(files.source) else before
    planes: Planes = {}
    picture, shown = before, None
    for image in images:
        if image.is_false_colour:  # of the image before it
            infrared = picture if picture.shape[2] == 1 else cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
            picture = np.dstack([infrared, bands[..., _red_and_green(files.source) or [0, 1]]])
        elif image.companion is not None:
            picture, shown = files.companion(image.companion, window)
        else:
            picture, shown = bands[..., image.band, None], None
        planes[image.tile_set] = (
            picture if shown is None else np.where(shown[..., None], picture, np.uint8(BACKDROP))
        )
    return planes


def _is_infrared(name: str) -> bool:
    return bool(_INFRARED.search(name)) or _wavelength(name) >= _LEAST_INFRARED


def _wavelength(name: str) -> int:
    """In nm; 0 if the name states none. A bare number counts only if it is the whole name, unlike a year."""
    match = _WAVELENGTH.search(name)
    return int(match[1]) if match and (match[0].lower().endswith("nm") or not match.start()) else 0


def _red_and_green(source: Scan) -> list[int]:
    """The bands that are named so, or lie nearest to those colours; none unless there are both."""
    names, found = band_names(source), []
    for colour, wanted in _VISIBLE.items():
        misses = [
            0 if name.casefold() in (colour, colour[0]) else abs(_wavelength(name) - wanted) for name in names
        ]
        found += [int(np.argmin(misses))] if misses and min(misses) <= _WIDEST_MISS else []
    return found if len(set(found)) == len(_VISIBLE) else []
