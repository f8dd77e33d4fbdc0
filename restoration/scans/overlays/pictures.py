"""Recognises a picture that was given as a mask by mistake: all its light paint would be filled."""

import numpy as np

from restoration.scans.colour.tone import Tone
from restoration.scans.overlays.levels import NOISE, MaskStatistics, levels
from restoration.scans.overlays.orientation import Turn
from restoration.scans.readers.sampling import read_windows, sample_windows
from restoration.scans.scan import Scan

_FEW_SHADES = 0.002  # share of the area; an image with fewer intermediate levels is a mask
_LEAST_COPIED = 0.005  # share of the area in intermediate levels, below which no copy is looked for
_SAME = 10  # levels by which JPEG or a colour conversion may change a copy
_MOSTLY_SAME = 0.6
_ROUGH = 0.12  # share of pixels that are local extrema in a picture; soft brushes have hardly any
_LEAST_PLAIN = 0.25  # share of a mask that is black, or has its commonest level


def is_picture(image: Scan, statistics: MaskStatistics, turn: Turn, scan: Scan | None) -> bool:
    """Whether `image` shows the scan, or any other picture. `turn` lays it on the scan."""
    light = statistics.planes["light"]
    between = light.pixels[light.background + 1 : 255]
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
    """Whether there is little flat background, and levels rise and fall from pixel to pixel."""
    shades = np.concatenate([plane.ravel() for plane in planes])
    commonest = int(np.argmax(np.bincount(shades)))
    plain = np.mean((np.abs(shades - commonest) <= _SAME) | (shades <= _SAME))
    steps = (np.diff(plane, axis=1) for plane in planes)
    turns = sum(np.count_nonzero(step[:, 1:] * np.sign(step[:, :-1]) < 0) for step in steps)
    return bool(plain < _LEAST_PLAIN and turns > _ROUGH * shades.size)


def _is_copy(
    image: Scan, parts: list[np.ndarray], planes: list[np.ndarray], scan: Scan, originals: list[np.ndarray]
) -> bool:
    """Whether most pixels between black and white have the scan's own grey level at that place."""
    light = np.concatenate([plane.ravel() for plane in planes])
    shaded = (light > NOISE) & (light < 255 - _SAME)
    if shaded.mean() < _LEAST_COPIED:
        return False
    ours = _greys(image, Tone(), parts)[shaded]
    if np.mean(np.abs(ours - np.median(ours)) <= 1) > _MOSTLY_SAME:
        return False  # a brush of one grey may match flat paint by chance
    tones = {scan.tone, Tone(profile=scan.tone.profile), Tone()}
    return any(
        np.mean(np.abs(ours - _greys(scan, tone, originals)[shaded]) <= _SAME) > _MOSTLY_SAME
        for tone in tones
    )


def _greys(image: Scan, tone: Tone, parts: list[np.ndarray]) -> np.ndarray:
    pixels = np.concatenate([part.reshape(1, -1, image.channels) for part in parts], axis=1)
    return tone.srgb(pixels, image.encoding)[0] @ np.array((0.3, 0.59, 0.11), np.float32)
