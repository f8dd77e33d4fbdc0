"""A scan's tone where its file does not tell it: linear floats, unused bits, too little light."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from restoration.samples import FULL_SCALES
from restoration.scans.colour import profiles
from restoration.scans.colour.encoding import Encoding
from restoration.scans.colour.tone import Tone

# Levels are of sRGB's brightest channel, 0..1.
_GLINTS = 1e-4  # the share of pixels that lie above the highlight level, such as specular reflections
_WELL_LIT = 0.55  # the least highlight level that is left alone; white falls just below it at -2 stops
_UNLIT = 0.25  # a highlight level so low that only underexposure explains it
_LIGHTS = 0.98  # the quantile that stands for the lightest paint
# Of the highlight level. If the lightest paint lies lower, it is a dark painting with a few bright accents.
_BROAD_LIGHTS = 0.6
_USUAL_HIGHLIGHT = 0.93
_LEAST_FULL_HIGHLIGHT = 0.6  # below this, data that fit in 14 bits may as well be underexposed
_DEPTHS = (8, 10, 12, 14)
_HOT = 4  # times the highlight's sample value, above which a pixel is taken for a sensor's fault
_LEAST_RANGE = 1 / 16  # floats that use less of their range are stretched, or 16-bit tables would band
_SHADOWS = 0.1  # the quantile that stands for the shadows
_LINEAR_SHADOWS = 0.07  # shadows below this unit value suggest linear light: as sRGB they would be black
_LEAST_LEVELS, _MOST_LEVELS = 16, 256  # of data that came from 8 bits


def judge_tone(
    sample: Iterable[np.ndarray],
    area: int,
    encoding: Encoding,
    icc: bytes | None,
    *,
    curve: str = "auto",
    exposure: float | None = None,
) -> tuple[Tone, list[str]]:
    """Estimate how to turn a scan's samples into well-exposed sRGB.

    `sample` yields (rows, columns, channels) windows of `area` pixels in all, and is read only until it
    proves well lit. `curve` ("auto", "srgb" or "linear") and `exposure`, in stops, overrule the estimate.
    Returns the tone, and warnings that each complete a sentence which starts with the scan's name.
    """
    pieces = (_painted(piece, encoding) for piece in sample)
    remarks: list[str] = []
    parts = [next(pieces)]
    if curve == "auto" and not icc and _may_be_linear(parts[0].dtype, encoding):
        parts += pieces
        curve, remarks = _judge_curve(np.concatenate(parts, axis=1), encoding)
    linear = profiles.curve_profile(encoding.space, 1.0) if curve == "linear" else None
    tone = Tone(profile=icc if curve == "auto" else linear)
    if exposure is not None:
        return replace(tone, gain=2.0**exposure), remarks
    dark, lit = [], 0
    for piece in chain(parts, pieces):
        if piece.size:
            dark.append(piece)
            lit += int((_levels(piece, encoding, tone) > _WELL_LIT).sum())
        if lit > _GLINTS * area:
            return tone, remarks
    if not dark:
        return tone, remarks
    tone, more = _brightened(np.concatenate(dark, axis=1), encoding, tone)
    return tone, remarks + more


def _painted(samples: np.ndarray, encoding: Encoding) -> np.ndarray:
    """One row of the pixels that are neither transparent nor the pure black or white of a margin."""
    view, opaque = encoding.view(samples), encoding.opaque(samples)
    kept = ~((view == 1).all(axis=2) | (view == 0).all(axis=2))
    return samples[kept if opaque is None else kept & opaque][None]


def _levels(pixels: np.ndarray, encoding: Encoding, tone: Tone) -> np.ndarray:
    return tone.view(pixels, encoding)[0].max(axis=1)


def _may_be_linear(dtype: np.dtype, encoding: Encoding) -> bool:
    return dtype.kind == "f" and encoding.space in ("grey", "RGB") and encoding.high not in FULL_SCALES[1:]


def _judge_curve(pixels: np.ndarray, encoding: Encoding) -> tuple[str, list[str]]:
    """Raw converters write floats as linear light, and scripts as sRGB; neither need say which."""
    if not pixels.size:
        return "srgb", []
    paint = encoding.paint(pixels)[0]
    steps = np.diff(np.unique(paint[:, paint.shape[1] // 2]))
    if _LEAST_LEVELS <= len(steps) < _MOST_LEVELS:
        # From 8 bits of sRGB, which has even steps. In linear light they grow.
        low, high = (np.median(half) for half in np.array_split(steps, 2))
        is_linear = high > 1.1 * low
        if not is_linear:
            return "srgb", []
    else:
        is_linear = np.quantile(paint.mean(axis=1), _SHADOWS) < _LINEAR_SHADOWS
    if is_linear:
        return "linear", [
            "has float samples and no profile, and is taken as linear light; if the report looks washed out, "
            "give --curve srgb"
        ]
    return "srgb", [
        "has float samples and no profile, and is taken as sRGB; if the report looks too dark, "
        "give --curve linear"
    ]


def _brightened(pixels: np.ndarray, encoding: Encoding, tone: Tone) -> tuple[Tone, list[str]]:
    """For a scan whose highlight is below `_WELL_LIT`."""
    if not _missing_stops(pixels, encoding, tone) and _highlight(pixels, encoding, tone):
        return tone, ["is dark, and is taken as it is; if it is underexposed, give --exposure in stops"]
    causes = []
    if bits := _bits_used(pixels, encoding, tone):
        tone = replace(tone, stretch=encoding.high / (2**bits - 1))
        causes.append(f"uses {bits} of its 16 bits")
    elif pixels.dtype.kind == "f" or pixels.dtype.itemsize > 2:
        top = float(np.quantile(encoding.paint(pixels).max(axis=2), 1 - _GLINTS))
        if 0 < top < _LEAST_RANGE:
            tone = replace(tone, stretch=_USUAL_HIGHLIGHT / top)
            causes.append(f"uses {top:.2g} of its range")
    if stops := _missing_stops(pixels, encoding, tone):
        tone = replace(tone, gain=2.0**stops)
        causes.append(f"looks underexposed by {stops} stops")
    remark = (
        f"{' and '.join(causes)}, so it is brightened for detection and the report, but not in the result; "
        "if the painting is that dark, give --exposure 0"
    )
    return tone, [remark] if causes else []


def _highlight(pixels: np.ndarray, encoding: Encoding, tone: Tone) -> float:
    return float(np.quantile(_levels(pixels, encoding, tone), 1 - _GLINTS))


def _missing_stops(pixels: np.ndarray, encoding: Encoding, tone: Tone) -> float:
    """0 for a picture that is well lit, or is dark by nature."""
    lights, highlight = np.quantile(_levels(pixels, encoding, tone), (_LIGHTS, 1 - _GLINTS))
    if not 0 < highlight <= _WELL_LIT or (highlight >= _UNLIT and lights <= _BROAD_LIGHTS * highlight):
        return 0.0
    usual, found = profiles.decoded(np.array((_USUAL_HIGHLIGHT, highlight)))
    return round(math.log2(usual / found), 1)


def _bits_used(pixels: np.ndarray, encoding: Encoding, tone: Tone) -> int | None:
    """The depth of a converter whose values were saved in 16 bits as they came."""
    is_16_bits = pixels.dtype.kind in "iu" and encoding.low == 0 and encoding.high in (32767, 65535)
    if not is_16_bits or encoding.space not in ("grey", "RGB", "bands"):
        return None
    values = pixels[..., : encoding.colours(pixels.shape[2])].max(axis=2)
    top = values[values <= _HOT * np.quantile(values, 1 - _GLINTS, method="lower").item()].max(initial=0)
    bits = next((bits for bits in _DEPTHS if top < 2**bits), None)
    if bits != _DEPTHS[-1]:  # underexposure alone would not leave four bits unused
        return bits
    stretched = replace(tone, stretch=encoding.high / (2**bits - 1))
    return bits if _highlight(pixels, encoding, stretched) >= _LEAST_FULL_HIGHLIGHT else None
