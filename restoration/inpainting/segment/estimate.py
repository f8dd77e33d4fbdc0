"""Estimates the paint in every hole by kriging, at coarser resolutions for pixels far from the paint."""

import cv2
import numpy as np

from restoration.inpainting.membrane import doubled, halved, membrane
from restoration.inpainting.segment.covariance import local_covariances
from restoration.inpainting.segment.kriging import krige

_NEIGHBOURS = (28, 48, 88)  # for a block that is neither wide nor busy, one of the two, or both
_WIDE = 2.5  # px from the paint
_BUSY = 0.03  # mean slope, per px
_RIM = 3  # px; pixels further from a hole are screened by those on its rim
_NOISE, _TINTED_NOISE = 0.003, 0.15  # of the gradient's variance
_SHALLOW, _DEEP = 4.0, 9.0  # px from the paint, between which the coarser level takes over
_LEVELS = 3
_WORTH_A_LEVEL = 0.3  # the share that the coarser level must reach somewhere


def estimate(
    planes: np.ndarray,
    holes: np.ndarray,
    wanted: np.ndarray,
    tinted: np.ndarray | None = None,
    levels: int = _LEVELS,
) -> np.ndarray:
    """`planes` (C, rows, columns) with kriged values in `wanted`, and a membrane in the rest of `holes`.

    Pixels that were `tinted` count for less where they touch a hole, since the tint varies most there.
    """
    guess = membrane(planes, holes)
    if not levels or holes.all() or not wanted.any():
        return guess
    depth = distance_to(~holes)
    inner = np.flatnonzero(wanted & (depth > _SHALLOW))
    share = np.minimum((depth.ravel()[inner] - _SHALLOW) / (_DEEP - _SHALLOW), 1)
    flat = guess.reshape(len(guess), -1)
    if (share > _WORTH_A_LEVEL).any():  # a few pixels at junctions are not worth a whole level
        flat[:, inner] += share * (_from_coarser_level(guess, holes, inner, levels) - flat[:, inner])
    coarse, grey = flat[:, inner], guess.mean(0)
    noise = _beside(holes, _RIM) * np.float32(_NOISE)
    if tinted is not None:
        np.copyto(noise, _TINTED_NOISE, where=tinted & _beside(holes, 1))
    krige(guess, wanted & (depth < _DEEP), noise, local_covariances(grey), _neighbours(grey, depth))
    flat[:, inner] += share * (coarse - flat[:, inner])
    return guess


def distance_to(pixels: np.ndarray) -> np.ndarray:
    """Distance in px to the nearest True pixel."""
    return cv2.distanceTransform((~pixels).view(np.uint8), cv2.DIST_L2, 3)


def _beside(holes: np.ndarray, radius: int) -> np.ndarray:
    disc = np.hypot(*np.ogrid[-radius : radius + 1, -radius : radius + 1]) <= radius
    return cv2.dilate(holes.view(np.uint8), disc.view(np.uint8)).view(bool) & ~holes


def _from_coarser_level(planes: np.ndarray, holes: np.ndarray, pixels: np.ndarray, levels: int) -> np.ndarray:
    """Values (C, n) at the flat indices `pixels`, estimated at half the resolution."""
    small, small_holes = halved(planes, holes)
    near = np.zeros(small_holes.shape, np.uint8)
    near[pixels // holes.shape[1] // 2, pixels % holes.shape[1] // 2] = 1
    wanted = small_holes & cv2.dilate(near, np.ones((3, 3), np.uint8)).view(bool)
    small = estimate(small, small_holes, wanted, levels=levels - 1)
    return np.stack([doubled(plane, holes.shape).ravel()[pixels] for plane in small])


def _neighbours(grey: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """How many known pixels each block is kriged from: more in wide holes and at strong contrasts."""
    wide = cv2.dilate((depth > _WIDE).view(np.uint8), np.ones((3, 3), np.uint8))
    slope = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
    return np.array(_NEIGHBOURS, np.uint8)[wide.astype(np.uint8) + (cv2.blur(slope, (15, 15)) > _BUSY)]
