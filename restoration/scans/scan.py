"""A scan as the rest of the package sees it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from restoration.scans.colour import profiles
from restoration.scans.colour.encoding import Encoding, Space
from restoration.scans.colour.tone import Tone
from restoration.scans.metadata import Resolution, Tags
from restoration.scans.raster import Block, Raster
from restoration.scans.raw import RawRaster, working_copy
from restoration.windows import Window


@dataclass(frozen=True, eq=False)
class Scan:
    """An image file, read by windows in stored pixel order. It holds no open file and can be pickled.

    "Samples" are (rows, columns, channels) arrays as they go to the output; "unit" arrays are float32,
    nominally 0..1.
    """

    path: Path
    raster: Raster
    encoding: Encoding
    palette: np.ndarray | None = field(default=None, repr=False)  # (entries, channels), by stored value
    icc: bytes | None = field(default=None, repr=False)
    orientation: int = 1
    resolution: Resolution | None = None
    pixel_size_um: float | None = None
    tags: Tags = field(default_factory=dict, repr=False)
    warnings: tuple[str, ...] = ()
    tone: Tone = field(default_factory=Tone)
    is_from_camera: bool = False
    alpha_is_declared: bool = True  # False if it is guessed from the number of channels
    space_without_alpha: Space | None = None  # if such a channel proves to be no alpha, but a colour or band
    dropped: tuple[str, ...] = ()  # names of the file's metadata that no result will have
    bits: int | None = None  # the file's depth, if it is less than that of `dtype`; viewers scale it up
    bands: tuple[str, ...] = ()  # the names that the file gives its channels; "" for one without

    @property
    def shape(self) -> tuple[int, int]:
        return self.raster.shape

    @property
    def channels(self) -> int:
        return self.raster.channels + (0 if self.palette is None else self.palette.shape[1] - 1)

    @property
    def dtype(self) -> np.dtype:
        return (self.raster if self.palette is None else self.palette).dtype

    @property
    def colour(self) -> str:
        return self.encoding.space

    @property
    def profile(self) -> str | None:
        """The name of the ICC profile."""
        return profiles.profile_name(self.icc)

    @property
    def needs_staging(self) -> bool:
        """Whether windows are slow to read until `staged` has made a working copy."""
        return self.raster.needs_staging

    @property
    def staging_bytes(self) -> int:
        return self.raster.nbytes if self.needs_staging else 0

    @property
    def depth_warnings(self) -> tuple[str, ...]:
        """For samples that do not fill their type, such as 12 bits in 16."""
        high, stored = int(self.encoding.high), 8 * self.dtype.itemsize
        if self.dtype.kind != "u" or high.bit_length() >= stored:
            return ()
        return (
            f"{self.path.name} has {high.bit_length()}-bit samples; the result keeps their values, "
            f"up to {high}, in {stored} bits, and looks dark in viewers that ignore its MaxSampleValue tag.",
        )

    @property
    def facts(self) -> dict[str, Any]:
        """A description of the file for `inspect` and run.json, in JSON's types."""
        return {
            "name": self.path.name,
            "rows": self.shape[0],
            "columns": self.shape[1],
            "layout": self.raster.layout,
            "copied": self.needs_staging,
            "colour": self.colour,
            "channels": self.channels,
            "extra_channels": ["alpha" if kind else "extra" for kind in self.encoding.extras],
            "dtype": self.dtype.name,
            "profile": self.profile,
            "pixel_size_um": self.pixel_size_um,
            "orientation": self.orientation,
            "warnings": list(self.warnings),
        }

    def at_scale(self, pixel_size_um: float | None) -> "Scan":
        """The scan with the pixel size in µm that the user gives; None keeps the file's."""
        if not pixel_size_um:
            return self
        unanswered = tuple(text for text in self.warnings if not text.endswith(" --scale."))
        return replace(self, pixel_size_um=pixel_size_um, warnings=unanswered)

    def staged(self, path: Path, rows: int | None = None) -> "Scan":
        """The scan, or its first `rows`, read from a working copy at `path`, which is made if need be."""
        kept = Window(0, 0, min(rows or self.shape[0], self.shape[0]), self.shape[1])
        blocks = takewhile(lambda block: block[0].top < kept.bottom, self.raster.blocks())
        cut = ((window.clipped(kept), stored[: kept.bottom - window.top]) for window, stored in blocks)
        copy = RawRaster(path, kept.shape, self.raster.channels, self.raster.dtype)
        return replace(self, raster=working_copy(copy, cut, self.path))

    def read(self, window: Window) -> np.ndarray:
        """The (rows, columns, channels) samples of a window that lies inside the scan."""
        if not window.area:
            return np.empty((*window.shape, self.channels), self.dtype)
        if window.clipped(Window.whole(self.shape)) != window:
            raise ValueError(f"{window} lies outside a scan of shape {self.shape}")
        return self._expanded(self.raster.read(window))

    def blocks(self) -> Iterator[Block]:
        """All samples once, in windows of bounded size. This is quick for every layout."""
        for window, stored in self.raster.blocks():
            yield window, self._expanded(stored)

    def paint(self, samples: np.ndarray) -> np.ndarray:
        """Unit (rows, columns, colours), which the fill works on. It is always finite."""
        return self.encoding.paint(samples)

    def with_paint(self, samples: np.ndarray, paint: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """A copy of `samples` in which only the colour channels of the masked pixels are replaced."""
        return self.encoding.with_paint(samples, paint, mask)

    def view(self, samples: np.ndarray) -> np.ndarray:
        """Unit (rows, columns, 3 or 1): well-exposed sRGB or grey, which detection works on."""
        return self.tone.view(samples, self.encoding)

    def opaque(self, samples: np.ndarray) -> np.ndarray | None:
        """bool (rows, columns), False where a pixel is transparent or no data; None if none is."""
        return self.encoding.opaque(samples)

    def srgb(self, samples: np.ndarray) -> np.ndarray:
        """The same picture as uint8 (rows, columns, 3); not rotated. It may be `samples` itself."""
        return self.tone.srgb(samples, self.encoding)

    def _expanded(self, stored: np.ndarray) -> np.ndarray:
        if self.palette is None:
            return stored
        colours = self.palette.take(stored[..., 0], axis=0, mode="clip")
        if stored.shape[2] == 1:
            return colours
        scale = np.iinfo(self.dtype).max // (len(self.palette) - 1)
        return np.concatenate((colours, stored[..., 1:].astype(self.dtype) * scale), axis=2)


def grey_ramp(bits: int) -> np.ndarray:
    """The palette that widens samples of 1 to 7 bits to 8."""
    return np.linspace(0, 255, 2**bits).round().astype(np.uint8)[:, None]
