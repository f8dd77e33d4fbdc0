"""Guesses at the coarse fit from SIFT keypoints. They can find a small detail in a large scan."""

from typing import NamedTuple

import cv2
import numpy as np

from restoration.alignment.levels import Levels
from restoration.windows import Window

TILE = 1024  # px a side that one task searches; SIFT takes 250 bytes for each pixel
_MOST_KEYPOINTS = 3000
_CONTRAST = 0.02  # half of SIFT's usual threshold, since paintings are often dark
_RATIO = 0.85  # of the nearest descriptor's distance to the next one's
_TOLERANCE = 4.0  # px
_LEAST_INLIERS = 6


class Guess(NamedTuple):
    score: float  # comparable only between the guesses of one method
    homography: np.ndarray  # (3, 3), from the picture that is searched to the one that is looked for


class Keypoints(NamedTuple):
    points: np.ndarray  # (n, 2)
    descriptors: np.ndarray  # uint8 (n, 128)


def variants(picture: np.ndarray) -> list[Keypoints]:
    """The keypoints of a uint8 (rows, columns, channels) picture as it is, inverted, mirrored, and both."""
    grey = _grey(picture)
    found = [_keypoints(each) for each in (grey, ~grey, grey[:, ::-1], ~grey[:, ::-1])]
    for mirrored in found[2:]:
        mirrored.points[:, 0] = grey.shape[1] - 1 - mirrored.points[:, 0]
    return found


def search_tile(task: tuple[Levels, int, Window, list[Keypoints]]) -> list[Guess]:
    """A task: affine maps from that level of a picture to the picture of the `variants`, by their inliers."""
    levels, level, tile, wanted = task
    own, guesses = _keypoints(_grey(levels.read(level, tile))), []
    for variant in wanted:
        if min(len(own.points), len(variant.points)) < _LEAST_INLIERS:
            continue
        query, train = (each.descriptors.astype(np.float32) for each in (variant, own))
        nearest = cv2.BFMatcher().knnMatch(query, train, 2)
        # One pair for each keypoint: many that share one would all fit a map that shrinks to a point.
        pairs = {a.trainIdx: a.queryIdx for a, b in nearest if a.distance < _RATIO * b.distance}
        if len(pairs) < _LEAST_INLIERS:
            continue
        points = own.points[list(pairs)] + np.array([tile.left, tile.top])
        affine, inliers = cv2.estimateAffine2D(
            points, variant.points[list(pairs.values())], ransacReprojThreshold=_TOLERANCE, maxIters=10_000
        )
        if affine is not None and inliers.sum() >= _LEAST_INLIERS:
            guesses.append(Guess(float(inliers.sum()), np.vstack([affine, (0, 0, 1)])))
    return guesses


def _grey(picture: np.ndarray) -> np.ndarray:
    return cv2.createCLAHE(3, (4, 4)).apply(picture.mean(axis=2).astype(np.uint8))


def _keypoints(grey: np.ndarray) -> Keypoints:
    sift = cv2.SIFT.create(_MOST_KEYPOINTS, contrastThreshold=_CONTRAST)
    found, descriptors = sift.detectAndCompute(np.ascontiguousarray(grey), None)
    points = np.array([each.pt for each in found], float).reshape(-1, 2)
    return Keypoints(points, descriptors.astype(np.uint8) if found else np.empty((0, 128), np.uint8))
