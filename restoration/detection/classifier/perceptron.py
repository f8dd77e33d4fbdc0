"""The classifier itself: a perceptron with two hidden layers, whose logits are then averaged along lines."""

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection.classifier import adjacency
from restoration.detection.classifier.inputs import NO_COVER, PASSAGES, Candidates, Lookup, passage_means
from restoration.detection.evidence import LIKELY, Evidence, Weights
from restoration.detection.segments import CELL

# The two that are shipped. Layer n of each has the weights "NAME.n", (in, out), and "NAME.n.bias".
WITH_ENCODER, WITHOUT_ENCODER = "with_encoder", "without_encoder"
LAYERS = 3
SMOOTHING = 2  # steps along a line
# The logits that are added for a faint and a bold line: to erase one costs as much as the eye would miss it.
_FAINT_AND_BOLD = (0.28, 0.95)
_PRIORS = {WITH_ENCODER: (0.4, -1.0), WITHOUT_ENCODER: (0.6, -0.5)}
_SURE = 0.5  # a logit
_CRACKED = 0.008  # share of a passage in sure cracks, which one hairline across it reaches
_ISOLATION = 2.6  # logits for each factor of e by which a passage falls short of that
# The survey reduces a scan until its cracks are thin, so a thicker line is likelier paint.
_THICKEST, _TOO_THICK = 1.4, 4  # as `_thickness` gives it; logits for each px beyond
_BATCH = 8192  # segments


def logits(evidence: Evidence, found: Candidates, tokens: Lookup | None, weights: Weights) -> np.ndarray:
    """For each candidate. `tokens` are the encoder's, if it is used."""
    name, result = WITHOUT_ENCODER, _forward(WITHOUT_ENCODER, found, found.inputs, weights)
    if tokens:
        # Training has few painted lines that pass for cracks in all but what they depict, so the encoder is
        # heeded too little. Where it speaks for paint, that counts twice.
        name, informed = WITH_ENCODER, _forward(WITH_ENCODER, found, [*found.inputs, tokens], weights)
        result = informed + np.minimum(informed - result, 0)
    prior = np.interp(evidence.boldness[found.chosen], _FAINT_AND_BOLD, _PRIORS[name])
    excess = np.maximum(_thickness(evidence, found) - _THICKEST, 0)
    return result + prior - _TOO_THICK * excess - _isolation(evidence, found, result, excess)


def _thickness(evidence: Evidence, found: Candidates) -> np.ndarray:
    """The mean distance in px from a line's pixels to its edge, along it: about 1 for a hairline."""
    pieces = evidence.segments
    inside = cv2.distanceTransform(pieces.paint_each(evidence.chance > LIKELY).view(np.uint8), cv2.DIST_L2, 3)
    return adjacency.along(found.links, pieces.mean(pieces.at(inside))[found.chosen, None], SMOOTHING)[:, 0]


def _isolation(evidence: Evidence, found: Candidates, judged: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The logit that a candidate loses if its passage has few cracks on which network and classifier agree.

    Training draws mostly hard segments, so the classifier overrates a doubtful line in sound paint. Lines
    with an `excess` of thickness do not count, or a painted outline would vouch for itself.
    """
    sure = (
        evidence.chance[found.chosen] ** 3 * expit(2 * (judged - _SURE)) * np.interp(excess, (0, 0.3), (1, 0))
    )
    areas = sure * evidence.segments.sizes[found.chosen] / CELL**2
    cover = passage_means(evidence, found, areas[:, None], PASSAGES[-1])[0][:, 0]
    return _ISOLATION * np.maximum(np.log(_CRACKED / (np.maximum(cover, 0) + NO_COVER)), 0)


def _forward(name: str, found: Candidates, inputs: list[Lookup], weights: Weights) -> np.ndarray:
    first = np.split(weights[f"{name}.0"], np.cumsum([part.table.shape[1] for part in inputs]))[:-1]
    x = np.tile(weights[f"{name}.0.bias"], (len(found.chosen), 1))
    for (table, rows), weight in zip(inputs, first, strict=True):
        projected = table @ weight if len(table) < len(rows) else None  # rows that many segments share
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            x[start : start + _BATCH] += table[batch] @ weight if projected is None else projected[batch]
    for layer in range(1, LAYERS):
        x = np.maximum(x, 0, out=x) @ weights[f"{name}.{layer}"] + weights[f"{name}.{layer}.bias"]
    return adjacency.along(found.links, x, SMOOTHING)[:, 0]
