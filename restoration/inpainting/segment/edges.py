"""Crisp edges where the paint has just two tones, as lettering has.

A linear estimate answers doubt between ink and page with grey, and overshoots beside a stroke.
"""

import cv2
import numpy as np

_AROUND = 9  # px in which the two tones are looked for
_FAINT, _STRONG = 0.15, 0.35  # contrast between them, over which the effect comes in
_MARGIN = 0.04  # of the contrast: the extremes lie beyond the typical tones
_STRENGTH = 0.8
_OVERSHOOT = 0.3  # of the contrast: how far an estimate may lie beyond the paint around it
_ENOUGH = 0.35  # share of that paint that must be known
_UNKNOWN = 1e30  # lowers a hole below any paint


def sharpen_edges(planes: np.ndarray, holes: np.ndarray, wanted: np.ndarray) -> None:
    """Draw the `wanted` pixels of `planes` (C, rows, columns) towards the nearer tone, in place."""
    targets = np.flatnonzero(wanted)
    flat = planes.reshape(len(planes), -1)
    (least, low), (most, high) = (
        np.stack([_extremes(plane, holes, sign, targets) for plane in planes], axis=1) for sign in (-1, 1)
    )
    # On bare page the extremes coincide, so no stroke runs on into it, however regular the script.
    values, slack = flat[:, targets], _OVERSHOOT * (most - least)
    surrounded = cv2.blur((~holes).astype(np.float32), (_AROUND, _AROUND)).ravel()[targets] > _ENOUGH
    values = np.where(surrounded, np.clip(values, least - slack, most + slack), values)
    contrast = high - low
    place = np.clip((values - low) / np.maximum(contrast, 1e-6), 0, 1)
    drawn = low + contrast * (_MARGIN + (1 - 2 * _MARGIN) * place * place * (3 - 2 * place))
    strength = _STRENGTH * np.clip((contrast.mean(0) - _FAINT) / (_STRONG - _FAINT), 0, 1)
    flat[:, targets] = values + strength * (drawn - values)


def _extremes(plane: np.ndarray, holes: np.ndarray, sign: int, targets: np.ndarray) -> np.ndarray:
    """(2, n): the highest (`sign` 1) or lowest (-1) known value near each target, as it is and smoothed."""
    signed = sign * plane
    highest = cv2.dilate(signed - holes * np.float32(_UNKNOWN), np.ones((_AROUND, _AROUND), np.uint8))
    np.copyto(highest, signed, where=highest < -_UNKNOWN / 10)  # nothing is known nearby
    return sign * np.stack([highest.ravel()[targets], cv2.blur(highest, (7, 7)).ravel()[targets]])
