"""True colour: from a scan's ICC profile to sRGB, through Little CMS."""

from functools import lru_cache
from io import BytesIO

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from restoration.samples import from_unit
from restoration.scans.encoding import Encoding

# Pillow's mode and the profile's signature, for each colour space.
_MODES = {"grey": "L", "min-is-white": "L", "RGB": "RGB", "CMYK": "CMYK", "CIELab": "LAB", "ICCLab": "LAB"}
_SIGNATURES = {"L": b"GRAY", "RGB": b"RGB ", "CMYK": b"CMYK"}
_INTENT = ImageCms.Intent.RELATIVE_COLORIMETRIC


def to_srgb(samples: np.ndarray, encoding: Encoding, icc: bytes | None) -> np.ndarray:
    """uint8 (rows, columns, 3). Without a usable profile, RGB and grey are taken to be sRGB."""
    mode = _MODES.get(encoding.space, "")
    transform = _transform(None if mode == "LAB" else icc, mode)
    if transform is None:
        plain = mode in ("L", "RGB")
        shown = _bytes(samples, encoding) if plain else from_unit(encoding.view(samples), np.uint8, 0, 255)
        return shown if shown.shape[2] == 3 else shown.repeat(3, axis=2)
    if icc and samples.dtype.itemsize > 1 and _is_linear(icc, mode):
        return _from_linear(encoding.paint(samples), icc)
    colours = _bytes(samples, encoding)
    image = Image.frombytes(mode, colours.shape[1::-1], np.ascontiguousarray(colours).data)
    return np.array(transform.apply(image))


def profile_name(icc: bytes | None) -> str | None:
    try:
        return ImageCms.getProfileDescription(ImageCms.ImageCmsProfile(BytesIO(icc))).strip() if icc else None
    except (OSError, ImageCms.PyCMSError):
        return "unreadable"


def is_usable(icc: bytes, encoding: Encoding) -> bool:
    """Whether the profile can be read and describes this kind of samples."""
    mode = _MODES.get(encoding.space, "")
    return mode == "LAB" or (icc[16:20] == _SIGNATURES.get(mode) and profile_name(icc) != "unreadable")


def _bytes(samples: np.ndarray, encoding: Encoding) -> np.ndarray:
    """`encoding.paint` in 8 bits, with no floats on the way for ordinary scans."""
    if encoding.space in ("grey", "RGB", "CMYK") and not encoding.extras:
        if samples.dtype == np.uint8:
            return samples
        if samples.dtype == np.uint16:
            import cv2

            return cv2.convertScaleAbs(samples, alpha=255 / encoding.high).reshape(samples.shape)
    if "Lab" in encoding.space:  # Pillow takes a and b signed
        lab = encoding.lab(encoding.paint(samples))
        lab[..., 0] *= 2.55
        np.minimum(lab[..., 1:], 127, out=lab[..., 1:])
        return np.rint(lab).astype(np.int16).astype(np.uint8)
    return from_unit(encoding.paint(samples), np.uint8, 0, 255)


@lru_cache(maxsize=8)
def _transform(icc: bytes | None, mode: str) -> ImageCms.ImageCmsTransform | None:
    """None if there is nothing to convert, or nothing to convert with."""
    if mode != "LAB" and (not icc or icc[16:20] != _SIGNATURES.get(mode)):
        return None
    # Without a cache of the last pixel, threads can share a transform.
    flags = ImageCms.Flags.NOCACHE
    if mode == "CMYK":
        flags |= ImageCms.Flags.BLACKPOINTCOMPENSATION
    try:
        source = ImageCms.ImageCmsProfile(BytesIO(icc) if icc else ImageCms.createProfile("LAB"))
        transform = ImageCms.buildTransform(
            source, ImageCms.createProfile("sRGB"), mode, "RGB", _INTENT, flags
        )
    except (OSError, ImageCms.PyCMSError):
        return None
    return None if mode == "RGB" and _is_identity(transform) else transform


def _is_identity(transform: ImageCms.ImageCmsTransform) -> bool:
    cube = np.moveaxis(np.mgrid[0:256:15, 0:256:15, 0:256:15], 0, -1).reshape(18, -1, 3)
    return bool(np.abs(np.asarray(transform.apply(Image.fromarray(cube.astype(np.uint8)))) - cube).max() <= 1)


@lru_cache(maxsize=8)
def _is_linear(icc: bytes, mode: str) -> bool:
    """Eight bits would posterise the shadows of a scan whose curve is nearly straight."""
    transform = _transform(icc, mode)
    if transform is None or mode not in ("L", "RGB"):
        return False
    return bool(np.asarray(transform.apply(Image.new("L", (1, 1), 128).convert(mode))).mean() > 165)


def _from_linear(paint: np.ndarray, icc: bytes) -> np.ndarray:
    grey = paint.shape[2] == 1
    return imagecodecs.cms_transform(
        np.ascontiguousarray(paint[..., 0] if grey else paint).clip(0, 1),
        icc,
        imagecodecs.cms_profile("srgb"),
        colorspace="gray" if grey else "rgb",
        outcolorspace="rgb",
        outdtype=np.uint8,
        intent=int(_INTENT),
    )
