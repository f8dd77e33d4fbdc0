"""The classifier itself: a perceptron with two hidden layers, whose logits are then averaged along lines."""

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection.classifier import adjacency
from restoration.detection.classifier.inputs import NO_COVER, Candidates, Lookup, passage_means
from restoration.detection.evidence import LIKELY, Evidence, Weights
from restoration.detection.segments import CELL

# The two that are shipped. Layer n of each has the weights "NAME.n", (in, out), and "NAME.n.bias".
WITH_ENCODER, WITHOUT_ENCODER = "with_encoder", "without_encoder"
LAYERS = 3
SMOOTHING = 2  # steps along a line
# The logits that are added for a faint and a bold line: to erase one costs as much as the eye would miss it.
_FAINT_AND_BOLD = (0.28, 0.95)
_PRIORS = {WITH_ENCODER: (0.35, -0.85), WITHOUT_ENCODER: (0.6, -0.4)}
# Training has few painted lines that pass for cracks in all but what they depict, so the encoder is heeded
# too little where it speaks for paint. These scale its change towards paint, and towards cracks.
_HEED = (1.5, 0.7)
_PASSAGE = 13  # cells a side
_SURE = (-0.5, 3.5)  # the logits from which a faint and a bold line count as sure cracks
# The survey reduces a scan until its cracks are thin, so over this range of `_thickness` none stays sure.
_THICKEST = (1.35, 1.65)
_CRACKED = 0.005  # share of a passage in sure cracks, which one hairline across it reaches
_ISOLATION = 3.6  # logits for each factor of e by which a passage falls short of that
_TOO_THICK = 4  # logits for each px by which a bold line is thicker than the passage's sure cracks
_FEW = 1e-4  # share of a passage; fewer sure cracks are no standard of thickness
_PARALLEL, _TOO_PARALLEL = 0.4, 16  # a coherence of directions, 0 to 1; logits for each unit beyond it
_BATCH = 8192  # segments


def logits(evidence: Evidence, found: Candidates, tokens: Lookup | None, weights: Weights) -> np.ndarray:
    """For each candidate. `tokens` are the encoder's, if it is used."""
    name, result = WITHOUT_ENCODER, _forward(WITHOUT_ENCODER, found, found.inputs, weights)
    if tokens:
        name, change = WITH_ENCODER, _forward(WITH_ENCODER, found, [*found.inputs, tokens], weights) - result
        result += change * np.where(change < 0, *_HEED)
    bold = np.interp(evidence.boldness[found.chosen], _FAINT_AND_BOLD, (0, 1))
    prior = np.interp(bold, (0, 1), _PRIORS[name])
    return result + prior - _penalty(evidence, found, result, bold) - _parallel_penalty(evidence, found)


def _penalty(evidence: Evidence, found: Candidates, judged: np.ndarray, bold: np.ndarray) -> np.ndarray:
    """The logit that a candidate loses if its passage has few sure cracks, or only thinner ones.

    Training draws mostly hard segments, so the classifier overrates a doubtful line in sound paint. A line
    that is `bold`, from 0 to 1, must be surer and thin to count, or a painted outline would vouch for itself.
    """
    thickness = _thickness(evidence, found)
    sure = evidence.chance[found.chosen] ** 3 * expit(2 * (judged - np.interp(bold, (0, 1), _SURE)))
    areas = sure * np.interp(thickness, _THICKEST, (1, 0)) * evidence.segments.sizes[found.chosen] / CELL**2
    means = passage_means(evidence, found, np.column_stack([areas, areas * thickness]), _PASSAGE)[0]
    cover, thickness_of_cover = np.maximum(means, 0).T
    excess = np.maximum(cover * thickness - thickness_of_cover, 0) / (cover + _FEW)
    return _ISOLATION * np.maximum(np.log(_CRACKED / (cover + NO_COVER)), 0) + _TOO_THICK * bold * excess


def _parallel_penalty(evidence: Evidence, found: Candidates) -> np.ndarray:
    """The logit that a bright line loses among parallel ones, which are likelier highlights on brushwork.

    Dark cracks do run parallel, along the grain of a panel.
    """
    areas = (evidence.chance * evidence.segments.sizes)[found.chosen] / CELL**2
    directions = (areas * evidence.feature(name)[found.chosen] for name in ("level", "diagonal"))
    cover, cosine, sine = passage_means(evidence, found, np.column_stack([areas, *directions]), _PASSAGE)[0].T
    coherence = np.hypot(cosine, sine) / (np.maximum(cover, 0) + _FEW)
    return _TOO_PARALLEL * np.maximum(coherence - _PARALLEL, 0) * evidence.bright[found.chosen]


def _thickness(evidence: Evidence, found: Candidates) -> np.ndarray:
    """The mean distance in px from a line's pixels to its edge, along it: about 1 for a hairline."""
    pieces = evidence.segments
    inside = cv2.distanceTransform(pieces.paint_each(evidence.chance > LIKELY).view(np.uint8), cv2.DIST_L2, 3)
    return adjacency.along(found.links, pieces.mean(pieces.at(inside))[found.chosen, None], SMOOTHING)[:, 0]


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
