"""What the numbers of a scan mean: colour space, range and transparency."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from restoration.samples import HEADROOM, from_unit, to_unit

# "bands" is any number of channels of no stated colour, as in a multispectral scan.
Space = Literal["grey", "min-is-white", "RGB", "CMYK", "CIELab", "ICCLab", "bands"]
_COLOURS = {"grey": 1, "min-is-white": 1, "RGB": 3, "CMYK": 4, "CIELab": 3, "ICCLab": 3}
UNSPECIFIED, ASSOCIATED, UNASSOCIATED = range(3)  # kinds of extra channel, numbered as in TIFF
FLOAT_LAB = (-128.0, 128.0)  # the range of all three channels, which hold their true values
OPAQUE = 0.5  # the least opacity at which a pixel counts
_FOOTROOM = 1 / 16  # of the headroom: how far below black noise and colours out of gamut may lie


@dataclass(frozen=True)
class Encoding:
    """Converts between samples, (rows, columns, channels) as stored, and float32 arrays of nominally 0..1.

    A pixel is "no data" if one of its colours is not finite or lies far outside the range. It then counts
    as transparent.
    """

    space: Space
    low: float  # the sample value that becomes 0
    high: float  # and the one that becomes 1
    extras: tuple[int, ...] = ()  # the kind of each channel after the colours
    headroom: float = field(default=HEADROOM, kw_only=True, compare=False)  # the highest unit value of data

    def colours(self, channels: int) -> int:
        """How many of so many channels hold colour. They come first."""
        return channels - len(self.extras)

    def paint(self, samples: np.ndarray) -> np.ndarray:
        """float32 (rows, columns, colours), in which near colours have near values.

        No data becomes 0, or the data's white if it is too high, as a margin around dim data is.
        """
        colours = samples[..., : self.colours(samples.shape[2])]
        unit = to_unit(self.continuous(colours), self.low, self.high)
        if (missing := self.no_data(samples)) is not None:
            is_high = (np.isfinite(colours[missing]) & (unit[missing] > self.headroom)).all(axis=1)
            unit[missing] = np.where(is_high, self.headroom / HEADROOM, 0)[:, None]
        if ASSOCIATED in self.extras:
            unit /= np.maximum(self.alpha(samples), np.float32(1 / 255))[..., None]
        return 1 - unit if self.space == "min-is-white" else unit

    def with_paint(self, samples: np.ndarray, paint: np.ndarray, mask: np.ndarray) -> np.ndarray:
        """A copy of `samples` with the colours of `paint` where the bool (rows, columns) `mask` is True."""
        result = samples.copy()
        pixels, where = result.reshape(-1, result.shape[2]), np.flatnonzero(mask)
        unit = paint.reshape(-1, paint.shape[2]).take(where, axis=0)
        if self.space == "min-is-white":
            unit = 1 - unit
        if ASSOCIATED in self.extras:
            unit = unit * self.alpha(pixels[where])[..., None]
        colours = self.continuous(from_unit(unit, samples.dtype, self.low, self.high))
        pixels[where, : colours.shape[-1]] = colours
        return result

    def continuous(self, samples: np.ndarray) -> np.ndarray:
        """CIELab's signed a and b as offset values, so that they can be averaged. Its own inverse."""
        if self.space != "CIELab" or samples.dtype.kind == "f":
            return samples
        signs = np.zeros(samples.shape[-1], samples.dtype)
        # libvips declares all three signed, and then it is L whose sign bit means something else.
        signs[slice(0, 1) if samples.dtype.kind == "i" else slice(1, 3)] = 1
        signs <<= 8 * samples.dtype.itemsize - 1
        return samples ^ signs

    def view(self, samples: np.ndarray) -> np.ndarray:
        """float32 (rows, columns, 1 or 3), 1 = bright, with no colour management: `Tone` adds that."""
        paint = self.paint(samples)
        if self.space == "CMYK":
            return (1 - paint[..., :3]) * (1 - paint[..., 3:])
        if self.space in ("CIELab", "ICCLab"):
            return paint[..., :1].copy()
        if paint.shape[2] == 4:  # most likely RGB with one more channel
            return np.ascontiguousarray(paint[..., :3])
        return paint if paint.shape[2] in (1, 3) else paint.mean(axis=2, keepdims=True)

    def lab(self, paint: np.ndarray) -> np.ndarray:
        """L from 0 to 100 and signed a and b, from the paint of a Lab scan."""
        if (self.low, self.high) == FLOAT_LAB:
            return paint * np.float32(self.high - self.low) + np.float32(self.low)
        chroma = 256 * (self.high - self.low) / (self.high - self.low + 1)
        return paint * np.array((100, chroma, chroma), np.float32) - np.array((0, 128, 128), np.float32)

    @property
    def has_alpha(self) -> bool:
        return any(self.extras)

    def alpha(self, samples: np.ndarray) -> np.ndarray:
        """float32 (rows, columns) opacity from 0 to 1, of an encoding that has it."""
        channel = next(index for index, kind in enumerate(self.extras) if kind) - len(self.extras)
        opacity = samples[..., channel]
        if samples.dtype.kind == "f":
            return np.nan_to_num(to_unit(opacity, 0, 1)).clip(0, 1)
        if self.space == "CIELab" and self.low:  # libvips's signed Lab keeps the alpha of 8 bits
            return np.minimum(to_unit(opacity, 0, 255), 1)
        return to_unit(opacity, self.low, self.high).clip(0, 1)

    def opaque(self, samples: np.ndarray) -> np.ndarray | None:
        """bool (rows, columns), False for no data and over half transparency; None if all would be True."""
        usable = self.alpha(samples) >= OPAQUE if self.has_alpha else None
        if (missing := self.no_data(samples)) is not None:
            usable = ~missing if usable is None else usable & ~missing
        return None if usable is None or usable.all() else usable

    def no_data(self, samples: np.ndarray) -> np.ndarray | None:
        """bool (rows, columns), True where a pixel is no data; None if none is."""
        colours, reach = (
            samples[..., : self.colours(samples.shape[2])],
            self.headroom * (self.high - self.low),
        )
        is_float = samples.dtype.kind == "f"
        limits: Any = (np.finfo if is_float else np.iinfo)(samples.dtype)
        of_type = float(limits.min), float(limits.max)
        least, most = max(self.low - _FOOTROOM * reach, of_type[0]), min(self.low + reach, of_type[1])
        if not colours.size or (not is_float and (least, most) == of_type):
            return None
        if least <= colours.min() and colours.max() <= most:  # False with a NaN
            return None
        return np.logical_not(((colours >= least) & (colours <= most)).all(axis=2))


def colour_count(space: Space, channels: int) -> int:
    """How many of so many channels a colour space takes."""
    return _COLOURS.get(space, channels)


def space_of(channels: int) -> Space:
    """The colour space to assume for so many colour channels, where a container states none."""
    return "grey" if channels == 1 else "RGB" if channels == 3 else "bands"
