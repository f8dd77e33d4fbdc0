"""Correction by example: strokes that say "crack" or "paint" move the verdict on all similar segments.

The correction is a Gaussian process over segment features, added to the network's logit. Far from every
example it is zero, so a stroke on lettering leaves a face alone.
"""

from dataclasses import replace

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection import kinship, working
from restoration.detection.evidence import capped_odds, gather
from restoration.detection.model import DetectionModel
from restoration.detection.sampling import Reader
from restoration.errors import InputError
from restoration.windows import Window

_BLOCK = 128  # working px; strokes are looked at a block at a time
_MOST_BLOCKS, _MOST_EXAMPLES = 200, 300
_MOST_LIFT = 1.2  # logits: examples tip doubtful lines, but never make a crack of a plain letter
_LIKENESS = 1.5  # the kernel's length, in standardised features


def learn_examples(
    model: DetectionModel, read: Reader, area: Window, crack_points: np.ndarray, paint_points: np.ndarray
) -> DetectionModel:
    """The model, corrected by the (n, 2) rows and columns under the two kinds of stroke."""
    cracks, paint = (
        _touched(model, read, area, np.reshape(p, (-1, 2))) for p in (crack_points, paint_points)
    )
    if not cracks and not paint:
        raise InputError(
            "No example stroke lies on a line of the painting; paint along the cracks or lines themselves."
        )
    rng = np.random.default_rng(0)
    known = [
        (*found[index], truth)
        for found, truth in ((cracks, 1.0), (paint, 0.0))
        for index in rng.permutation(len(found))[:_MOST_EXAMPLES]
    ]
    # Strokes go where the map is wrong. The witnesses stand for all that is right, and hold it in place.
    odds = capped_odds(model.witness_confidence)
    known += zip(model.witnesses, odds, expit(odds), strict=True)
    looks, priors, truths = (np.array(column) for column in zip(*known, strict=True))
    weights = _fit(kinship.likeness(looks, looks, _LIKENESS), priors, truths)
    return replace(model, examples=looks, example_weights=weights)


def correction(points: np.ndarray, model: DetectionModel) -> np.ndarray:
    """What the examples add to the logit of segments with these standardised features."""
    if not len(model.examples):
        return np.zeros(len(points), np.float32)
    return np.minimum(kinship.weighted(points, model.examples, model.example_weights, _LIKENESS), _MOST_LIFT)


def _touched(
    model: DetectionModel, read: Reader, area: Window, points: np.ndarray
) -> list[tuple[np.ndarray, float]]:
    """The look and the logit of each segment that lies mostly under the strokes."""
    side = _BLOCK * model.factor
    points = points[((points >= area[:2]) & (points < area[2:])).all(1)]
    blocks = np.unique(points // side, axis=0)
    found: list[tuple[np.ndarray, float]] = []
    for block in np.random.default_rng(0).permutation(blocks)[:_MOST_BLOCKS]:
        top, left = (int(start) for start in block * side)
        window = (
            Window(top, left, top + side, left + side)
            .grown(model.reach // 2)
            .aligned(model.alignment)
            .clipped(area)
        )
        view, opaque = read(window)
        evidence = gather(working.reduce(view, model.factor, model.gain, opaque))
        under = np.zeros(evidence.picture.shape[:2], np.uint8)
        under[tuple(((points[(points // side == block).all(1)] - window[:2]) // model.factor).T)] = 1
        pieces = evidence.segments
        covered = pieces.mean(pieces.at(cv2.dilate(under, np.ones((3, 3), np.uint8))))
        chosen = (covered >= 0.5) & (pieces.sizes >= 3)
        looks = model.standardise(evidence.features)
        found += zip(looks[chosen], kinship.odds(evidence, looks, model)[chosen], strict=True)
    return found


def _fit(covariance: np.ndarray, priors: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The mode of the posterior, by damped Newton steps."""
    weights = np.zeros(len(truth))
    for _ in range(30):
        chance = expit(priors + covariance @ weights)
        curvature = np.eye(len(truth)) + np.maximum(chance * (1 - chance), 0.05)[:, None] * covariance
        weights += 0.5 * np.linalg.solve(curvature, truth - chance - weights)
    return weights.astype(np.float32)
