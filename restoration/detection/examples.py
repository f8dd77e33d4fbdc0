"""Correction by example: strokes that say "crack" or "paint" move the verdict on all similar segments.

The correction is a Gaussian process over segment features, added to the confidence's logit. Far from every
example it is zero, so a stroke on lettering leaves a face alone.
"""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
from scipy.special import expit, logit

from restoration.detection.judgement import judge
from restoration.detection.model import DetectionModel
from restoration.detection.sampling import Reader
from restoration.detection.segments import FEATURES
from restoration.windows import Window

_BLOCK = 128  # working px; strokes are read a block at a time
_MOST_BLOCKS, _MOST_EXAMPLES = 200, 300
_MOST_LIFT = 1.2  # logits: examples tip doubtful lines, but never make a crack of a plain letter
_LIKENESS = 1.5  # the kernel's length, in standardised features
_VARIANCE = 2.0  # of the correction, in logits squared: enough to overrule a sure network
# What makes segments alike: not where they point, nor how crowded their surroundings are.
_TRAITS = ("polarity", "lightness", "red", "yellow", "surrounding lightness", "depth", "length", "width")
_COLUMNS = [list(FEATURES).index(name) for name in _TRAITS]
_ANCHOR_RANGE = (0.02, 0.99)  # of confidence, so that strokes can outweigh an anchor
_BATCH = 4096  # segments


def learn_examples(
    model: DetectionModel,
    read: Reader,
    area: Window,
    crack_points: np.ndarray,
    paint_points: np.ndarray,
    *,
    encoder_folder: Path | None = None,
) -> DetectionModel:
    """The model, corrected by the (n, 2) rows and columns under the two kinds of stroke.

    If no stroke lies on a line, the same object is returned.
    """
    cracks, paint = (
        _touched(model, read, area, np.reshape(points, (-1, 2)), encoder_folder)
        for points in (crack_points, paint_points)
    )
    if not cracks and not paint:
        return model
    rng = np.random.default_rng(0)
    known = [
        (*found[index], truth)
        for found, truth in ((cracks, 1.0), (paint, 0.0))
        for index in rng.permutation(len(found))[:_MOST_EXAMPLES]
    ]
    # Strokes go where the map is wrong. A sample of other segments anchors all that is right.
    held = np.clip(model.witness_confidence, *_ANCHOR_RANGE)
    known += zip(model.witnesses, logit(held), held, strict=True)
    features, priors, truths = (np.array(column) for column in zip(*known, strict=True))
    weights = _fit(_likeness(features, features), priors, truths)
    return replace(model, examples=features, example_weights=weights)


def correction(points: np.ndarray, model: DetectionModel) -> np.ndarray:
    """What the examples add to the logit of segments with these standardised features."""
    if not len(model.examples) or not len(points):
        return np.zeros(len(points), np.float32)
    parts = np.array_split(points, len(points) // _BATCH + 1)
    lift = np.concatenate([_likeness(part, model.examples) @ model.example_weights for part in parts])
    return np.minimum(lift, _MOST_LIFT)


def _likeness(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    from sklearn.metrics.pairwise import rbf_kernel  # slow to import, and few runs have examples

    return _VARIANCE * rbf_kernel(one[:, _COLUMNS], other[:, _COLUMNS], gamma=0.5 / _LIKENESS**2)


def _touched(
    model: DetectionModel, read: Reader, area: Window, points: np.ndarray, encoder_folder: Path | None
) -> list[tuple[np.ndarray, float]]:
    """The standardised features and the logit of each segment that lies mostly under the strokes."""
    side = _BLOCK * model.factors[0]
    points, (top, left) = points[((points >= area[:2]) & (points < area[2:])).all(1)] - area[:2], area[:2]
    whole = Window.whole(area.shape)  # detection's grids start at the area's corner
    blocks = np.unique(points // side, axis=0)
    found: list[tuple[np.ndarray, float]] = []
    # In the order of the rows, so that neighbouring blocks share the encoder's windows.
    for block in blocks[np.sort(np.random.default_rng(0).permutation(len(blocks))[:_MOST_BLOCKS])]:
        stroked = points[(points // side == block).all(1)]
        tile = Window(*map(int, stroked.min(0)), *map(int, stroked.max(0) + 1))
        for level, factor in enumerate(model.factors):
            window, evidence, logits, *_ = judge(
                lambda part: read(part.moved(top, left)), whole, tile, model, level, encoder_folder
            )
            under = np.zeros(evidence.picture.shape[:2], np.uint8)
            under[tuple(((stroked - window[:2]) // factor).T)] = 1
            pieces = evidence.segments
            covered = pieces.mean(pieces.at(cv2.dilate(under, np.ones((3, 3), np.uint8))))
            chosen = (covered >= 0.5) & (pieces.sizes >= 3)
            found += zip(model.standardise(evidence.features[chosen]), logits[chosen], strict=True)
    return found


def _fit(covariance: np.ndarray, priors: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The mode of the posterior, by damped Newton steps."""
    weights = np.zeros(len(truth))
    for _ in range(30):
        chance = expit(priors + covariance @ weights)
        curvature = np.eye(len(truth)) + np.maximum(chance * (1 - chance), 0.05)[:, None] * covariance
        weights += 0.5 * np.linalg.solve(curvature, truth - chance - weights)
    return weights.astype(np.float32)
