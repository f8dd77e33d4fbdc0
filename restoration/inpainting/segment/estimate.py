"""The smooth best estimate of the paint in every hole, from coarse to fine."""

import cv2
import numpy as np

from restoration.inpainting.segment.covariance import local_covariances
from restoration.inpainting.segment.kriging import krige
from restoration.inpainting.segment.membrane import doubled, halved, membrane

_NEIGHBOURS = (28, 44, 72)
_WIDE = 2.5
_BUSY = 0.04
_RIM = 3  # px; pixels further from a hole are screened by those on its rim
_NOISE = 0.003  # of the gradient's variance
_SHALLOW, _DEEP = 4.0, 9.0  # px from the paint, between which the coarser level takes over
_LEVELS = 3
_S = 0
_SK = 9
_SA = 0.04


def estimate(planes: np.ndarray, holes: np.ndarray, wanted: np.ndarray, levels: int = _LEVELS) -> np.ndarray:
    """`planes` (C, rows, columns) with kriged values in `wanted`, and a membrane in the rest of `holes`."""
    guess = membrane(planes, holes)
    if not levels or holes.all() or not wanted.any():
        return guess
    depth = distance_to(~holes)
    inner = wanted & (depth > _SHALLOW)
    share = np.clip((depth[inner] - _SHALLOW) / (_DEEP - _SHALLOW), 0, 1)
    if inner.any():
        small_inner = halved(inner[None].astype(np.float32), np.zeros_like(holes))[0][0] > 0
        small, small_holes = halved(guess, holes)
        coarse = estimate(small, small_holes, small_holes & (distance_to(small_inner) < 2), levels - 1)
        for plane, level in zip(guess, coarse, strict=True):
            plane[inner] += share * (doubled(level, holes.shape)[inner] - plane[inner])
    deep = guess[:, inner]
    noise = np.where(~holes & (distance_to(holes) <= _RIM), np.float32(_NOISE), np.float32(0))
    grey = guess.mean(0)
    krige(guess, wanted & (depth < _DEEP), noise, local_covariances(grey), _neighbours(grey, depth))
    if _S:
        _sharpen(guess, holes, wanted)
    guess[:, inner] += share * (deep - guess[:, inner])
    return guess


def distance_to(pixels: np.ndarray) -> np.ndarray:
    """Distance in px to the nearest True pixel."""
    return cv2.distanceTransform((~pixels).view(np.uint8), cv2.DIST_L2, 3)


def _neighbours(grey: np.ndarray, depth: np.ndarray) -> np.ndarray:
    """The work goes where errors show: to wide holes, and to strong contrasts such as lettering."""
    wide = cv2.dilate((depth > _WIDE).view(np.uint8), np.ones((3, 3), np.uint8))
    slope = cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((2, 2), np.uint8))
    return np.array(_NEIGHBOURS, np.uint8)[wide + (cv2.blur(slope, (15, 15)) > _BUSY)]


def _sharpen(planes, holes, wanted):
    G = lambda a, s: cv2.GaussianBlur(a, (0, 0), s)
    Y = planes.mean(0)
    s = np.ones((_SK, _SK), "u1")
    lo = cv2.erode(np.where(holes, Y.max(), Y), s)
    hi = cv2.dilate(np.where(holes, Y.min(), Y), s)
    none = lo > hi
    lo[none] = hi[none] = Y[none]
    lo, hi = G(lo, 2), G(hi, 2)
    t = ((Y - lo) / (hi - lo + 1e-6)).clip(0, 1)
    d = lo + (hi - lo) * (_SA + (1 - 2 * _SA) * t * t * (3 - 2 * t)) - Y
    planes += d * wanted * _S
