"""True colour: from a scan's ICC profile, or from CIELab, to sRGB. Little CMS reads the profiles."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from io import BytesIO

import imagecodecs
import numpy as np
from PIL import Image, ImageCms

from restoration.samples import from_unit
from restoration.scans.colour.encoding import Encoding

Conversion = Callable[[np.ndarray], np.ndarray]  # colour channels -> sRGB or its grey, all of 8 or 16 bits

RAMP = np.linspace(0, 1, 65536, dtype=np.float32)
SRGB_CHROMATICITIES = (0.3127, 0.329, 0.64, 0.33, 0.3, 0.6, 0.15, 0.06)  # x and y of white, red, green, blue
_SIGNATURES = {"grey": b"GRAY", "min-is-white": b"GRAY", "RGB": b"RGB ", "CMYK": b"CMYK"}
_SPACE_FIELD, _DATE_FIELD = slice(16, 20), slice(24, 36)  # of a profile's header
_FIXED_DATE = bytes((7, 208, 0, 1, 0, 1, 0, 0, 0, 0, 0, 0))  # 1 January 2000
_SHORTCUT_ERROR = 1.5  # of 255: how far a quick conversion may lie from the exact one
_PROBED_LEVELS = (0, 3, 8, *range(15, 256, 15))  # closer in the shadows, where curves differ most
_INTENT = ImageCms.Intent.RELATIVE_COLORIMETRIC
_D50_WHITE = (0.96422, 1, 0.82521)
_XYZ_TO_SRGB = ((3.13386, -1.61687, -0.49061), (-0.97877, 1.91614, 0.03345), (0.07195, -0.22899, 1.40524))


def encoded(light: np.ndarray) -> np.ndarray:
    """sRGB's tone curve, from linear light of 0 or more."""
    return np.where(light > 0.0031308, 1.055 * light ** (1 / 2.4) - 0.055, 12.92 * light)


def decoded(values: np.ndarray) -> np.ndarray:
    """The inverse of `encoded`."""
    return np.where(values > 0.04045, ((values + 0.055) / 1.055) ** 2.4, values / 12.92)


def words(unit: np.ndarray) -> np.ndarray:
    """Values from 0 to 1 as uint16, clipped."""
    return from_unit(unit, np.uint16, 0, 65535)


def look_up(colours: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Map uint8 or uint16 colours through a `table` of shape (65536,) or (65536, channels)."""
    table = table[::257] if colours.dtype == np.uint8 else table
    if table.ndim == 1:
        return table.take(colours)
    return np.dstack([curve.take(colours[..., channel]) for channel, curve in enumerate(table.T.copy())])


def profile_name(icc: bytes | None) -> str | None:
    try:
        return ImageCms.getProfileDescription(ImageCms.ImageCmsProfile(BytesIO(icc))).strip() if icc else None
    except (OSError, ImageCms.PyCMSError):
        return "unreadable"


def is_usable(icc: bytes, encoding: Encoding) -> bool:
    """Whether the profile can be read and describes this kind of samples. Lab needs none."""
    return "Lab" in encoding.space or conversion(icc, encoding.space) is not None


def curve_profile(
    space: str, curve: float | np.ndarray, chromaticities: Sequence[float] = SRGB_CHROMATICITIES
) -> bytes:
    """A profile for RGB or else grey, from a gamma or a table of unit linear light."""
    white, *primaries = ((x, y, 1) for x, y in zip(chromaticities[::2], chromaticities[1::2], strict=True))
    shape = {"transferfunction": curve.astype("f4")} if isinstance(curve, np.ndarray) else {"gamma": curve}
    colours = {"primaries": np.ravel(primaries).tolist()} if space == "RGB" else {}
    icc = bytearray(
        imagecodecs.cms_profile("rgb" if colours else "gray", whitepoint=white, **colours, **shape)  # type: ignore[arg-type]
    )
    icc[_DATE_FIELD] = _FIXED_DATE  # so that the same scan gives the same file
    return bytes(icc)


def from_lab(lab: np.ndarray) -> np.ndarray:
    """uint16 sRGB from float32 CIELab under D50. OpenCV's conversion is for D65."""
    import cv2

    roots = cv2.transform(
        lab, np.array([[1 / 116, a, b, 16 / 116] for a, b in ((0.002, 0), (0, 0), (0, -0.005))])
    )
    xyz = np.where(roots > 6 / 29, roots * roots * roots, (roots - 4 / 29) * (108 / 841))
    return look_up(words(cv2.transform(xyz, np.multiply(_XYZ_TO_SRGB, _D50_WHITE))), _encoding_table())


def unchanged(colours: np.ndarray) -> np.ndarray:
    return colours


@lru_cache(maxsize=8)
def conversion(icc: bytes, space: str) -> Conversion | None:
    """None for a profile that cannot be used, and `unchanged` for one that is sRGB."""
    if icc[_SPACE_FIELD] != _SIGNATURES.get(space):
        return None
    try:
        if icc[_SPACE_FIELD] == b"GRAY":
            shades = _exact(RAMP[None], icc, "gray")[0, :, 1]
            is_srgb = np.abs(shades - RAMP).max() * 255 <= _SHORTCUT_ERROR
            return unchanged if is_srgb else partial(look_up, table=words(shades))
        if space == "RGB":
            cube = np.stack(np.meshgrid(*[_PROBED_LEVELS] * 3), -1).reshape(1, -1, 3).astype(np.uint16) * 257
            expected = _exact(cube / 65535, icc, "rgb").clip(0, 1) * 255
            for shortcut in (unchanged, _curves_and_matrix(icc)):
                if np.abs(shortcut(cube) / 257 - expected).max() <= _SHORTCUT_ERROR:
                    return shortcut
        return _by_tables(icc, space)
    except (OSError, ImageCms.PyCMSError, imagecodecs.CmsError):
        return None


@lru_cache(maxsize=1)
def _encoding_table() -> np.ndarray:
    return words(encoded(RAMP))


def _curves_and_matrix(icc: bytes) -> Conversion:
    """Working spaces such as Adobe RGB are a curve for each channel and a matrix, found here by probing.

    Applied as tables, they are several times faster than the general transform.
    """
    import cv2

    levels = RAMP[::51]
    ramps = _exact(levels[None, :, None] * np.eye(3)[:, None], icc, "rgb", linear=True)
    primaries = ramps[:, -1]
    shares = np.einsum("cnk,ck->nc", ramps, primaries) / np.maximum((primaries**2).sum(axis=1), 1e-9)
    curves = words(np.column_stack([np.interp(RAMP, levels, share) for share in shares.T]))
    return lambda colours: look_up(cv2.transform(look_up(colours, curves), primaries.T), _encoding_table())


def _exact(values: np.ndarray, icc: bytes, space: str, *, linear: bool = False) -> np.ndarray:
    """Unit values to sRGB or linear sRGB in floating point, which is not clipped to the gamut."""
    target = curve_profile("RGB", 1.0) if linear else imagecodecs.cms_profile("srgb")
    return _transform(np.ascontiguousarray(values, np.float32), icc, target, space, ImageCms.Flags.NONE)


def _transform(values: np.ndarray, icc: bytes, target: bytes, space: str, flags: int) -> np.ndarray:
    return imagecodecs.cms_transform(
        values,
        icc,
        target,
        colorspace=space,
        outcolorspace="rgb",
        outdtype=values.dtype,
        intent=int(_INTENT),
        flags=int(flags),
    )


def _by_tables(icc: bytes, mode: str) -> Conversion:
    """Any profile. Pillow keeps a quick transform, but only for 8 bits."""
    flags = ImageCms.Flags.NOCACHE  # lets threads share the transform
    if mode == "CMYK":
        flags |= ImageCms.Flags.BLACKPOINTCOMPENSATION
    source, target = ImageCms.ImageCmsProfile(BytesIO(icc)), ImageCms.createProfile("sRGB")
    quick = ImageCms.buildTransform(source, target, mode, "RGB", _INTENT, flags)
    exactly = flags | ImageCms.Flags.NOOPTIMIZE  # a coarse grid in its place would band the shadows

    def convert(colours: np.ndarray) -> np.ndarray:
        if colours.dtype == np.uint8:
            return np.array(quick.apply(Image.frombytes(mode, colours.shape[1::-1], colours.tobytes())))
        return _transform(
            np.ascontiguousarray(colours), icc, imagecodecs.cms_profile("srgb"), mode.lower(), exactly
        )

    return convert
