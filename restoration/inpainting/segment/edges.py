"""Crisp edges where the paint has just two tones, as lettering has.

A linear estimate answers doubt between ink and page with grey, and overshoots beside a stroke.
"""

import cv2
import numpy as np

_AROUND = 9  # px in which the two tones are looked for
_FAINT, _STRONG = 0.15, 0.35  # contrast between them, over which the effect comes in
_MARGIN = 0.04  # of the contrast: the extremes lie beyond the typical tones
_STRENGTH = 0.8


def sharpen_edges(planes: np.ndarray, holes: np.ndarray, wanted: np.ndarray) -> None:
    """Draw the `wanted` pixels of `planes` (C, rows, columns) towards the nearer tone, in place."""
    targets = np.flatnonzero(wanted)
    tones = np.array(
        [[_extreme(plane, holes, sign).ravel()[targets] for plane in planes] for sign in (-1, 1)]
    )
    low, contrast = tones[0], tones[1] - tones[0]
    flat = planes.reshape(len(planes), -1)
    values = flat[:, targets]
    place = np.clip((values - low) / np.maximum(contrast, 1e-6), 0, 1)
    drawn = low + contrast * (_MARGIN + (1 - 2 * _MARGIN) * place * place * (3 - 2 * place))
    strength = _STRENGTH * np.clip((contrast.mean(0) - _FAINT) / (_STRONG - _FAINT), 0, 1)
    flat[:, targets] = values + strength * (drawn - values)


def _extreme(plane: np.ndarray, holes: np.ndarray, sign: int) -> np.ndarray:
    """The highest (`sign` 1) or lowest (-1) known value nearby, smoothed; failing any, the estimate."""
    signed = sign * plane
    highest = cv2.dilate(np.where(holes, np.float32(-np.inf), signed), np.ones((_AROUND, _AROUND), np.uint8))
    np.copyto(highest, signed, where=highest < -1e30)
    return sign * cv2.blur(highest, (7, 7))
