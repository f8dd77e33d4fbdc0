"""Learns classes of damage from a few examples: a logistic regression on `Features`, smoothed along edges.

`survey` samples the painting once, `learn` fits a model to the examples, and `classify` labels any window.
The models are dataclasses of scalars and arrays, as the run folder stores them.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.cluster.vq import vq
from scipy.spatial import KDTree

from restoration.damage.features import PASSAGE, STEP, Features, blurred, enlarged
from restoration.errors import InputError
from restoration.windows import Window

SOUND = 1  # the label of sound paint; 0 is no example, and 2 and up are classes of damage
FORMAT_VERSION = 1  # of both models; raise it when the features change

_SURVEY_GRID, _SURVEY_POINTS = 3, 900  # blocks along each side, and pixels in all
_TOKEN_WEIGHT = 1.0  # the spread of all tokens, over that of all colour features
_INVERSE_PENALTY = 10.0  # of the ridge penalty, with each dab as one sample
_UNMARKED_WEIGHT = 0.03  # of all examples: what the survey's pixels count for, as sound paint
_LEAST_SPREAD = 1e-3  # of a feature
_DAB = 12  # px within which examples of a class share one sample's weight
_MOST_POINTS = 2000  # of each class
_PASSAGES = 48  # colours that stand for the surroundings of all examples
_FAMILIAR = 0.15  # distance, on the unit scale, from a pixel's surroundings to the nearest of those
_CEILING_SLOPE = 200.0  # the highest score, for each unit of distance short of that
_SMOOTHING = 2.5  # samples: the blur of the guided filter
_FLAT = 0.02  # of the lightness's variance in the painting; less makes no edge
_FILTER_REACH = STEP * (2 * round(3 * _SMOOTHING) + 1)  # px, with the last interpolation


@dataclass(frozen=True)
class Reference:
    """The features of a seeded sample of the painting's pixels. They do not depend on the examples."""

    rows: np.ndarray  # float32 (n, features), layer after layer
    widths: np.ndarray  # the features of each layer
    views: int  # the scan and its companions
    format_version: int = FORMAT_VERSION


@dataclass(frozen=True)
class DamageModel:
    """A linear score for each class of damage, against 0 for sound paint."""

    classes: np.ndarray  # uint8 (k + 1,): the labels, `SOUND` first
    weights: np.ndarray  # float32 (features, k)
    bias: np.ndarray  # float32 (k,)
    widths: np.ndarray  # the features of each layer; one layer if it was fitted without the encoder
    spreads: np.ndarray  # float32: the standard deviation of each view's lightness
    passages: np.ndarray  # float32 (n, 3): the mean colours around the examples
    format_version: int = FORMAT_VERSION


def survey(features: Features, views: int) -> Reference:
    """Sample up to nine blocks spread over the picture. `views` counts the scan and its companions."""
    random, side = np.random.default_rng(0), features.layers[0].block * STEP
    corners = [
        np.unique(((np.arange(_SURVEY_GRID) + 0.5) / _SURVEY_GRID * length).astype(int) // side * side)
        for length in features.area.shape
    ]
    blocks = [Window(y, x, y + side, x + side).clipped(features.area) for y in corners[0] for x in corners[1]]
    total, points = sum(block.area for block in blocks), []
    for block in blocks:
        inset = min(features.layers[-1].step // 2, (min(block.shape) - 1) // 2)  # spares the next blocks
        inner, count = block.grown(-inset), -(-_SURVEY_POINTS * block.area // total)
        points.append(random.integers(inner[:2], inner[2:], (count, 2)))
    layers = [features.at(layer, np.concatenate(points)) for layer in features.layers]
    return Reference(np.hstack(layers), np.array([layer.shape[1] for layer in layers]), views)


def learn(features: Features, reference: Reference, points: np.ndarray, labels: np.ndarray) -> DamageModel:
    """Fit a model to examples. Only the blocks that they lie in are read.

    Parameters
    ----------
    features : Features
    reference : Reference
        From `survey`, on the same features.
    points : ndarray of int, (n, 2)
        The rows and columns of the examples' pixels.
    labels : ndarray of int, (n,)
        `SOUND`, or from 2 to 255 for a class of damage.

    Raises
    ------
    InputError
        If there is no example of sound paint, or none of damage.
    """
    from sklearn.linear_model import LogisticRegression

    classes = np.unique(labels).astype(np.uint8)
    if SOUND not in classes or len(classes) < 2:
        lacking = "damage" if SOUND in classes else "sound paint"
        raise InputError(f"There is no example of {lacking}; mark some of both sound paint and damage.")
    _check(reference, features)
    points, labels, weights = _weighted(points, labels)
    centre, scale = reference.rows.mean(0), _scales(reference)
    rows = np.vstack([np.hstack([features.at(layer, points) for layer in features.layers]), reference.rows])
    unmarked = np.ones(len(reference.rows))
    fitted = LogisticRegression(C=_INVERSE_PENALTY, tol=1e-3, max_iter=1000).fit(
        (rows - centre) * scale,
        np.concatenate([labels, SOUND * unmarked]),
        np.concatenate([weights, unmarked * _UNMARKED_WEIGHT * weights.sum() / len(unmarked)]),
    )
    slopes, bias = fitted.coef_, fitted.intercept_
    if len(classes) > 2:
        slopes, bias = slopes[1:] - slopes[0], bias[1:] - bias[0]
    slopes = (slopes * scale).T.astype(np.float32)
    spreads = 1 / _inverse(reference.rows[:, : reference.views].std(0))
    return DamageModel(
        classes=classes,
        weights=slopes,
        bias=(bias - centre @ slopes).astype(np.float32),
        widths=reference.widths,
        spreads=spreads,
        passages=_spread_out(rows[: len(labels), : reference.widths[0]][:, PASSAGE]),
    )


def classify(features: Features, model: DamageModel, window: Window) -> np.ndarray:
    """uint8 (rows, columns): the label of each pixel of `window`, which is the same in any window."""
    _check(model, features)
    around = window.aligned(STEP).grown(_FILTER_REACH).clipped(features.area.aligned(STEP))
    views = len(model.spreads)
    planes = features.mapped(features.layers[0], partial(_colour_planes, model), around)
    guides, scores, ceiling = np.moveaxis(planes[..., :views], 2, 0), planes[..., views:-1], planes[..., -1:]
    tokens = np.split(model.weights, np.cumsum(model.widths)[:-1])[1:]
    for layer, weights in zip(features.layers[1:], tokens, strict=True):
        scores += features.mapped(layer, weights.__rmatmul__, around)
    scores = np.minimum(scores, ceiling)
    smooth = [sum(_guided(score, guide) for guide in guides) for score in np.moveaxis(scores, 2, 0)]
    scores = enlarged(np.dstack(smooth), STEP)[window.within(around)]
    return np.where(scores.max(2) > 0, model.classes[1:][scores.argmax(2)], np.uint8(SOUND))


def reach(features: Features) -> int:
    """The px around a window that `classify` may read."""
    return features.reach + _FILTER_REACH + STEP


def _colour_planes(model: DamageModel, colours: np.ndarray) -> np.ndarray:
    """Each view's lightness, the colour features' part of each score, and a ceiling on the scores.

    A linear score means nothing far from the examples: after dabs on pinkish losses in a sky, it is highest
    on red oars and on faces. So nothing is marked in a passage whose colour is unlike all that have examples.
    """
    rows = colours.reshape(-1, colours.shape[2])
    distance = vq(rows[:, PASSAGE], model.passages, check_finite=False)[1]
    ceiling = _CEILING_SLOPE * (_FAMILIAR - distance[:, None])
    scores = rows @ model.weights[: rows.shape[1]] + model.bias
    return np.hstack([rows[:, : len(model.spreads)] / model.spreads, scores, ceiling]).reshape(
        *colours.shape[:2], -1
    )


def _spread_out(rows: np.ndarray) -> np.ndarray:
    """Some of the `rows`, each the furthest from those before it, so that a rare example is among them."""
    chosen, distances = [0], np.full(len(rows), np.inf)
    while len(chosen) < min(_PASSAGES, len(rows)):
        distances = np.minimum(distances, np.square(rows - rows[chosen[-1]]).sum(1))
        chosen.append(int(distances.argmax()))
    return rows[chosen]


def _check(model: Reference | DamageModel, features: Features) -> None:
    if model.format_version != FORMAT_VERSION:
        raise InputError("The damage was learned by another release; learn it again from its examples.")
    if len(model.widths) != len(features.layers):
        how = "with" if len(model.widths) > 1 else "without"
        raise InputError(f"The damage was learned {how} the encoder; go on so, or learn it again.")


def _weighted(points: np.ndarray, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A bounded sample of the examples, weighted so that dabs count alike, and so do classes."""
    random, chosen, weights = np.random.default_rng(0), [], []
    for label in np.unique(labels):
        own = points[labels == label]
        own = own[np.unique(own // STEP @ (1 << 32, 1), return_index=True)[1]]
        chosen.append(own := random.permutation(own)[:_MOST_POINTS])
        weights.append(1 / KDTree(own).query_ball_point(own, _DAB, return_length=True))
    share = np.mean([each.sum() for each in weights])
    return (
        np.concatenate(chosen),
        np.repeat(np.unique(labels), [len(own) for own in chosen]),
        np.concatenate([each * share / each.sum() for each in weights]),
    )


def _scales(reference: Reference) -> np.ndarray:
    """A factor for each feature. Colour features get equal spreads; tokens keep their proportions."""
    colours, *tokens = np.split(reference.rows.var(0), np.cumsum(reference.widths)[:-1])
    scales = [_inverse(np.sqrt(colours)) / np.sqrt(len(colours))]
    scales += [np.full(len(x), _TOKEN_WEIGHT * _inverse(np.sqrt(x.sum() * len(tokens)))) for x in tokens]
    return np.concatenate(scales).astype(np.float32)


def _inverse(spread: np.ndarray) -> np.ndarray:
    """A feature that hardly varies, as colour in a grey picture, is not blown up."""
    return 1 / np.maximum(spread, np.float32(_LEAST_SPREAD))


def _guided(score: np.ndarray, guide: np.ndarray) -> np.ndarray:
    """The guided filter of He, Sun and Tang: `score`, smoothed but with the edges of `guide`."""
    guide_mean, score_mean = blurred(guide, _SMOOTHING), blurred(score, _SMOOTHING)
    covariance = blurred(guide * score, _SMOOTHING) - guide_mean * score_mean
    slope = covariance / (blurred(guide * guide, _SMOOTHING) - guide_mean**2 + np.float32(_FLAT))
    return blurred(slope, _SMOOTHING) * guide + blurred(score_mean - slope * guide_mean, _SMOOTHING)
