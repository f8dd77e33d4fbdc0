"""A figure's colour space: the scan's own where that can hold the rest, so that none of it is clipped."""

from dataclasses import dataclass

import imagecodecs
import numpy as np
from PIL import ImageCms

from restoration.samples import from_unit, to_unit
from restoration.scans import Scan
from restoration.scans.colour import profiles

SRGB = bytes(imagecodecs.cms_profile("srgb"))
_WHITE_ERROR = 0.5 / 255


@dataclass(frozen=True)
class Space:
    """RGB. Pictures are float32 (rows, columns, 3) from 0 to 1."""

    icc: bytes = SRGB
    dtype: type = np.uint8  # of the file
    is_the_scans: bool = False  # the scan's samples go into the figure as they are

    @classmethod
    def of(cls, scan: Scan, others: list[Scan]) -> "Space":
        """`others` are the further images that are shown."""
        dtype = np.uint16 if any(image.dtype.itemsize > 1 for image in (scan, *others)) else np.uint8
        tone = scan.tone
        if scan.colour == "RGB" and tone.profile and tone.stretch == tone.gain == 1:
            own = cls(tone.profile, dtype, is_the_scans=True)
            if own._has_white():
                return own
        return cls(SRGB, dtype)

    def from_scan(self, scan: Scan, samples: np.ndarray) -> np.ndarray:
        return scan.paint(samples) if self.is_the_scans else self.from_srgb(scan.view(samples))

    def from_srgb(self, picture: np.ndarray) -> np.ndarray:
        """Of a picture with 3 channels or 1."""
        picture = picture if picture.shape[2] == 3 else picture.repeat(3, axis=2)
        if not self.is_the_scans:
            return picture
        converted = imagecodecs.cms_transform(
            np.ascontiguousarray(profiles.words(picture)),
            SRGB,
            self.icc,
            colorspace="rgb",
            outcolorspace="rgb",
            intent=int(ImageCms.Intent.RELATIVE_COLORIMETRIC),
        )
        return to_unit(converted, 0, 65535)

    def samples(self, picture: np.ndarray) -> np.ndarray:
        return from_unit(picture, self.dtype, 0, np.iinfo(self.dtype).max)

    def _has_white(self) -> bool:
        """A scanner's or camera's profile may convert only from its space, or put white elsewhere."""
        try:
            return bool(self.from_srgb(np.ones((1, 1, 3), np.float32)).min() > 1 - _WHITE_ERROR)
        except imagecodecs.CmsError:
            return False
