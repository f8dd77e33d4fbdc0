"""Converts stored samples to the well-exposed sRGB that detection and the report use."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from restoration.samples import to_unit
from restoration.scans.colour import profiles
from restoration.scans.colour.encoding import Encoding
from restoration.scans.colour.profiles import RAMP, decoded, encoded, look_up, words


@dataclass(frozen=True)
class Tone:
    """The steps from samples to the picture, in their order. The default leaves them as they are."""

    stretch: float = 1.0  # factor on the samples, for data that use a part of their range
    profile: bytes | None = field(default=None, repr=False)  # without one, RGB and grey are sRGB
    gain: float = 1.0  # factor on linear light

    def view(self, samples: np.ndarray, encoding: Encoding) -> np.ndarray:
        """float32 (rows, columns, 3 or 1): sRGB or grey, nominally 0..1."""
        if not self.alters(encoding):
            return encoding.view(samples)
        shown = self._shown(samples, encoding)
        return to_unit(shown, 0, np.iinfo(shown.dtype).max)

    def srgb(self, samples: np.ndarray, encoding: Encoding) -> np.ndarray:
        """The view as uint8 (rows, columns, 3). It may be `samples` itself."""
        import cv2

        shown = self._shown(samples, encoding)
        if shown.dtype != np.uint8:
            shown = cv2.convertScaleAbs(shown, alpha=1 / 257).reshape(shown.shape)
        return shown if shown.shape[2] == 3 else shown.repeat(3, axis=2)

    def alters(self, encoding: Encoding) -> bool:
        """Whether the picture differs from the samples taken as sRGB."""
        is_srgb = self._conversion(encoding) in (None, profiles.unchanged) and "Lab" not in encoding.space
        return not is_srgb or self.stretch != 1 or self.gain != 1

    def _conversion(self, encoding: Encoding) -> profiles.Conversion | None:
        return profiles.conversion(self.profile, encoding.space) if self.profile else None

    def _shown(self, samples: np.ndarray, encoding: Encoding) -> np.ndarray:
        """The view in 8 or 16 bits, since look-up tables are many times faster than powers."""
        convert = self._conversion(encoding)
        if "Lab" in encoding.space:
            shown = profiles.from_lab(encoding.lab(encoding.paint(samples)))
        elif convert:
            shown = convert(self._colours(samples, encoding))
        elif encoding.space in ("grey", "RGB"):
            shown = self._colours(samples, encoding)
        else:
            shown = words(encoding.view(samples) * np.float32(self.stretch))
        return shown if self.gain == 1 else look_up(shown, _brightening(self.gain))

    def _colours(self, samples: np.ndarray, encoding: Encoding) -> np.ndarray:
        """The stretched paint as integers; ordinary scans are that already."""
        plain = samples.dtype in (np.uint8, np.uint16) and encoding.high == np.iinfo(samples.dtype).max
        if plain and encoding.space != "min-is-white" and not encoding.extras and self.stretch == 1:
            return samples
        return words(encoding.paint(samples) * np.float32(self.stretch))


@lru_cache(maxsize=4)
def _brightening(gain: float) -> np.ndarray:
    return words(encoded(decoded(RAMP) * gain))
