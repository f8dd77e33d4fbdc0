"""True colour: from a scan's ICC profile to sRGB, through Little CMS."""

from collections.abc import Callable
from functools import lru_cache, partial
from io import BytesIO

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from restoration.samples import from_unit
from restoration.scans.colour.encoding import Encoding

Conversion = Callable[[np.ndarray], np.ndarray]  # colour channels of 8 or 16 bits -> uint8 sRGB

_SIGNATURES = {"grey": b"GRAY", "min-is-white": b"GRAY", "RGB": b"RGB ", "CMYK": b"CMYK"}
_SPACE_FIELD = slice(16, 20)  # of a profile's header
_SHORTCUT_ERROR = 1.5  # of 255: how far a quick conversion may lie from the exact one
_INTENT = ImageCms.Intent.RELATIVE_COLORIMETRIC
_RAMP = np.linspace(0, 1, 65536, dtype=np.float32)


def to_srgb(samples: np.ndarray, encoding: Encoding, icc: bytes | None) -> np.ndarray:
    """uint8 (rows, columns, 3). Without a usable profile, RGB and grey are taken to be sRGB."""
    if "Lab" in encoding.space:
        lab = encoding.lab(encoding.paint(samples))
        lab[..., 0] *= 2.55
        np.minimum(lab[..., 1:], 127, out=lab[..., 1:])
        return _general(None, "LAB")(np.rint(lab).astype(np.int16).astype(np.uint8))  # a and b stay signed
    if icc and (convert := _conversion(icc, encoding.space)):
        return convert(_colours(samples, encoding))
    if encoding.space in ("grey", "RGB"):
        return _as_srgb(_colours(samples, encoding))
    return _as_srgb(from_unit(encoding.view(samples), np.uint8, 0, 255))


def profile_name(icc: bytes | None) -> str | None:
    try:
        return ImageCms.getProfileDescription(ImageCms.ImageCmsProfile(BytesIO(icc))).strip() if icc else None
    except (OSError, ImageCms.PyCMSError):
        return "unreadable"


def is_usable(icc: bytes, encoding: Encoding) -> bool:
    """Whether the profile can be read and describes this kind of samples. Lab needs none."""
    return "Lab" in encoding.space or _conversion(icc, encoding.space) is not None


def _colours(samples: np.ndarray, encoding: Encoding) -> np.ndarray:
    """`encoding.paint` as integers; ordinary scans are that already."""
    plain = samples.dtype in (np.uint8, np.uint16) and encoding.high == np.iinfo(samples.dtype).max
    if plain and encoding.space != "min-is-white" and not encoding.extras:
        return samples
    return from_unit(encoding.paint(samples), np.uint16, 0, 65535)


def _bytes(colours: np.ndarray) -> np.ndarray:
    import cv2

    if colours.dtype == np.uint8:
        return colours
    return cv2.convertScaleAbs(colours, alpha=1 / 257).reshape(colours.shape)


def _as_srgb(colours: np.ndarray) -> np.ndarray:
    return _bytes(colours) if colours.shape[2] == 3 else _bytes(colours).repeat(3, axis=2)


@lru_cache(maxsize=8)
def _conversion(icc: bytes, space: str) -> Conversion | None:
    if icc[_SPACE_FIELD] != _SIGNATURES.get(space):
        return None
    try:
        if icc[_SPACE_FIELD] == b"GRAY":
            shades = from_unit(_exact(_RAMP[None], icc, "gray")[0, :, 1], np.uint8, 0, 255)
            return lambda colours: _as_srgb(_look_up(colours, shades))
        if space == "RGB":
            cube = np.moveaxis(np.mgrid[0:256:15, 0:256:15, 0:256:15], 0, -1).reshape(18, -1, 3)
            expected = _exact(cube / 255, icc, "rgb").clip(0, 1) * 255
            for shortcut in (_as_srgb, _curves_and_matrix(icc)):
                if np.abs(shortcut(cube.astype(np.uint8)) - expected).max() <= _SHORTCUT_ERROR:
                    return shortcut
        return _general(icc, space)
    except (OSError, ImageCms.PyCMSError, imagecodecs.CmsError):
        return None


def _curves_and_matrix(icc: bytes) -> Conversion:
    """Working spaces such as Adobe RGB are a curve for each channel and a matrix, found here by probing.

    Applied as tables, they keep 16 bits and are faster than the general transform.
    """
    import cv2

    ramps = _exact(_RAMP[None, ::51, None] * np.eye(3)[:, None], icc, "rgb", linear=True)
    primaries = ramps[:, -1]
    shares = np.einsum("cnk,ck->nc", ramps, primaries) / np.maximum((primaries**2).sum(axis=1), 1e-9)
    shares = np.column_stack([np.interp(_RAMP, _RAMP[::51], share) for share in shares.T])
    curves = from_unit(shares, np.uint16, 0, 65535)
    gamma = np.where(_RAMP > 0.0031308, 1.055 * _RAMP ** (1 / 2.4) - 0.055, 12.92 * _RAMP)
    encoded = from_unit(gamma, np.uint8, 0, 255)
    return lambda colours: _look_up(cv2.transform(_look_up(colours, curves), primaries.T), encoded)


def _look_up(colours: np.ndarray, table: np.ndarray) -> np.ndarray:
    """`table` has a row for each 16-bit value, and perhaps a column for each channel."""
    import cv2

    table = table[::257] if colours.dtype == np.uint8 else table
    return cv2.LUT(colours, np.ascontiguousarray(table[None])).reshape(colours.shape)


def _exact(values: np.ndarray, icc: bytes, space: str, *, linear: bool = False) -> np.ndarray:
    """Unit values to sRGB or linear sRGB in floating point, which is not clipped to the gamut."""
    target = imagecodecs.cms_profile("srgb")
    if linear:
        primaries = (0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1)
        target = imagecodecs.cms_profile("rgb", whitepoint=(0.3127, 0.329, 1), primaries=primaries, gamma=1)
    values = np.ascontiguousarray(values, np.float32)
    return imagecodecs.cms_transform(
        values, icc, target, colorspace=space, outcolorspace="rgb", outdtype=np.float32, intent=int(_INTENT)
    )


@lru_cache(maxsize=8)
def _general(icc: bytes | None, mode: str) -> Conversion:
    """Any profile, or Lab for None, from 8 bits."""
    flags = ImageCms.Flags.NOCACHE  # lets threads share the transform
    if mode == "CMYK":
        flags |= ImageCms.Flags.BLACKPOINTCOMPENSATION
    source = ImageCms.ImageCmsProfile(BytesIO(icc) if icc else ImageCms.createProfile("LAB"))
    transform = ImageCms.buildTransform(source, ImageCms.createProfile("sRGB"), mode, "RGB", _INTENT, flags)
    return partial(_apply, transform, mode)


def _apply(transform: ImageCms.ImageCmsTransform, mode: str, colours: np.ndarray) -> np.ndarray:
    return np.array(transform.apply(Image.frombytes(mode, colours.shape[1::-1], _bytes(colours).tobytes())))
