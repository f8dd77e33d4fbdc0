"""Another image of the painting, read on the scan's pixels."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from restoration.alignment.registration import Registration
from restoration.scans.colour.encoding import Encoding
from restoration.scans.colour.tone import Tone
from restoration.scans.scan import Scan
from restoration.windows import Window


class Toned(Protocol):
    @property
    def tone(self) -> Tone: ...
    @property
    def encoding(self) -> Encoding: ...


@dataclass(frozen=True, eq=False)
class Companion:
    """Windows are the scan's, in its stored pixel order. It holds no open file and can be pickled."""

    image: Scan  # with its own size, channels and tone
    registration: Registration
    is_resampled: bool = False  # `restoration align` wrote the image, which is on the scan's pixels already

    def read(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Its own samples, (rows, columns, channels), and the bool (rows, columns) of the pixels it shows.

        Beyond its edges the samples are 0.
        """
        encoding = self.image.encoding
        if self.is_resampled:
            samples, shown = self.image.read(window), self.registration.covered(window)
        else:
            samples, shown = self.registration.resample(
                lambda part: encoding.continuous(self.image.read(part)), window
            )
            samples = encoding.continuous(samples)
            if samples.dtype.kind == "u" and self.image.bits:  # cubic interpolation overshoots
                samples = np.minimum(samples, int(encoding.high))
            samples[~shown] = 0
        opaque = self.image.opaque(samples)
        return samples, shown if opaque is None else shown & opaque

    def view(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """As `read`, but well exposed: float32 (rows, columns, 1 or 3) from 0 to 1, sRGB or grey."""
        samples, shown = self.read(window)
        return self.image.view(samples), shown


def matched_picture(image: Toned, samples: np.ndarray) -> np.ndarray:
    """What the alignment compares: uint8 (rows, columns, 1 or 3), and black where there is no data."""
    picture, opaque = image.tone.srgb(samples, image.encoding), image.encoding.opaque(samples)
    picture = picture[..., :1] if image.encoding.colours(samples.shape[2]) == 1 else picture
    return np.ascontiguousarray(picture if opaque is None else picture * opaque[..., None])
