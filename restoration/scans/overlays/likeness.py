"""Telling a picture from a mask. Read as marks, a picture's light paint would all be filled."""

import numpy as np

from restoration.scans.colour.tone import Tone
from restoration.scans.overlays.alignment import Turn
from restoration.scans.overlays.levels import NOISE, Census, levels
from restoration.scans.readers.sampling import read_windows, sample_windows
from restoration.scans.scan import Scan

_FEW_SHADES = 0.002  # of the area: a mask with no more between black and white is no picture
_LEAST_COPIED = 0.005  # of the area
_SAME = 10  # of 255: what JPEG or a conversion does to a copy
_MOSTLY_SAME = 0.6
_ROUGH = 0.12  # of the area, in local peaks and pits; soft edges and brushes have hardly any
_LEAST_PLAIN = 0.25  # of a mask, in black or in its commonest shade


def is_picture(image: Scan, census: Census, turn: Turn, scan: Scan | None) -> bool:
    """Whether `image` shows the scan, or any other picture. `turn` lays it on the scan."""
    light = census.planes["light"]
    between = light.pixels[light.ground + 1 : 255]
    if between.sum() - between.max() <= _FEW_SHADES * light.area:
        return False
    windows = sample_windows(turn.turned_shape)
    own = read_windows(image, [turn.inverse.window(window) for window in windows])
    parts = [np.ascontiguousarray(turn.array(part)) for part in own]
    planes = [levels(image, part, "light").astype(np.int16) for part in parts]
    if _has_texture(planes):
        return True
    return scan is not None and _is_copy(image, parts, planes, scan, list(read_windows(scan, windows)))


def _has_texture(planes: list[np.ndarray]) -> bool:
    """Shades all over, that rise and fall from one pixel to the next."""
    shades = np.concatenate([plane.ravel() for plane in planes])
    commonest = int(np.argmax(np.bincount(shades)))
    plain = np.mean((np.abs(shades - commonest) <= _SAME) | (shades <= _SAME))
    steps = (np.diff(plane, axis=1) for plane in planes)
    turns = sum(np.count_nonzero(step[:, 1:] * np.sign(step[:, :-1]) < 0) for step in steps)
    return bool(plain < _LEAST_PLAIN and turns > _ROUGH * shades.size)


def _is_copy(
    image: Scan, parts: list[np.ndarray], planes: list[np.ndarray], scan: Scan, originals: list[np.ndarray]
) -> bool:
    """Most of what is neither its ground nor a pure mark has the scan's own shade."""
    light = np.concatenate([plane.ravel() for plane in planes])
    shaded = (light > NOISE) & (light < 255 - _SAME)
    if shaded.mean() < _LEAST_COPIED:
        return False
    ours = _greys(image, Tone(), parts)[shaded]
    if (
        np.mean(np.abs(ours - np.median(ours)) <= 1) > _MOSTLY_SAME
    ):  # one brush may match flat paint by chance
        return False
    tones = {scan.tone, Tone(profile=scan.tone.profile), Tone()}
    return any(
        np.mean(np.abs(ours - _greys(scan, tone, originals)[shaded]) <= _SAME) > _MOSTLY_SAME
        for tone in tones
    )


def _greys(image: Scan, tone: Tone, parts: list[np.ndarray]) -> np.ndarray:
    pixels = np.concatenate([part.reshape(1, -1, image.channels) for part in parts], axis=1)
    return tone.srgb(pixels, image.encoding)[0] @ np.array((0.3, 0.59, 0.11), np.float32)
