"""The classifier itself: a perceptron with two hidden layers, whose logits are then averaged along lines."""

from collections.abc import Callable

import cv2
import numpy as np

from restoration.detection.classifier import adjacency
from restoration.detection.classifier.inputs import NO_COVER, Candidates, Lookup
from restoration.detection.evidence import LIKELY, Evidence, Weights
from restoration.detection.network.products import multiply, pack
from restoration.detection.segments import CELL, norm
from restoration.jit import inner_kernel, kernel
from restoration.lanes import LANES, aligned, load, prefetch, store

# Given which candidates need them: the encoder's tokens, and for which candidates they are valid.
Tokens = Callable[[np.ndarray], tuple[Lookup, np.ndarray]]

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
_HOPELESS = 5e-4  # share of a passage; with fewer sure cracks, a line loses nearly 6 logits
_ALONG = 2  # cells around a hopeful passage, from which its lines take their means
_WORTH_ASKING = -3.5  # logit; the encoder is not asked about a window in which all lines are below it
_CHAMFER = (0.955, 1.3693)  # px: the steps to a side and to a corner that best stand for a distance
_BATCH = 512  # segments


def hopeful(evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Whether each segment can outweigh its isolation, and whether it bears on one that can.

    The first bounds `_penalty`, by counting every segment that the network is sure of.
    """
    areas = evidence.chance**2 * evidence.chance * evidence.segments.sizes / CELL**2
    passages = evidence.passage_means(areas, _PASSAGE) > _HOPELESS
    around = np.ones((2 * _ALONG + 1,) * 2, np.uint8)
    near = np.stack([cv2.dilate(plane, around) for plane in passages.view(np.uint8)])
    return passages.take(evidence.cells), near.take(evidence.cells) > 0


def logits(evidence: Evidence, found: Candidates, tokens: Tokens | None, weights: Weights) -> np.ndarray:
    """For each candidate. `tokens` asks the encoder, if that is used."""
    bold = _ramp(evidence.boldness.take(found.chosen), _FAINT_AND_BOLD, (0, 1))
    thickness, parallel = _thickness(evidence, found), _parallel_penalty(evidence, found)

    def with_priors(judged: np.ndarray, name: str) -> np.ndarray:
        prior = _ramp(bold, (0, 1), _PRIORS[name])
        return judged + prior - _penalty(evidence, found, judged, bold, thickness) - parallel

    plain = _forward(WITHOUT_ENCODER, found, found.inputs, weights)
    if not tokens:
        return with_priors(plain, WITHOUT_ENCODER)
    unaided = with_priors(plain, WITH_ENCODER)
    if not (needed := unaided > _WORTH_ASKING).any():
        return unaided
    lookup, valid = tokens(needed)
    change = (_forward(WITH_ENCODER, found, [*found.inputs, lookup], weights) - plain) * valid
    return with_priors(
        plain + _HEED[0] * np.minimum(change, 0) + _HEED[1] * np.maximum(change, 0), WITH_ENCODER
    )


def _ramp(values: np.ndarray, ends: tuple[float, float], to: tuple[float, float]) -> np.ndarray:
    """As np.interp between two points, which is not vectorised."""
    return to[0] + (to[1] - to[0]) * np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)


def _penalty(
    evidence: Evidence, found: Candidates, judged: np.ndarray, bold: np.ndarray, thickness: np.ndarray
) -> np.ndarray:
    """The logit that a candidate loses if its passage has few sure cracks, or only thinner ones.

    Training draws mostly hard segments, so the classifier overrates a doubtful line in sound paint. A line
    that is `bold`, from 0 to 1, must be surer and thin to count, or a painted outline would vouch for itself.
    """
    chosen = found.chosen
    sure = evidence.chance.take(chosen) ** 3 * (1 + np.tanh(judged - _ramp(bold, (0, 1), _SURE))) / 2
    areas = sure * _ramp(thickness, _THICKEST, (1, 0)) * found.pieces.sizes.astype(np.float32) / CELL**2
    cover, thickness_of_cover = (
        np.maximum(evidence.passage_means(values, _PASSAGE, chosen), 0).take(evidence.cells.take(chosen))
        for values in (areas, areas * thickness)
    )
    excess = np.maximum(cover * thickness - thickness_of_cover, 0) / (cover + _FEW)
    return _ISOLATION * np.maximum(np.log(_CRACKED / (cover + NO_COVER)), 0) + _TOO_THICK * bold * excess


def _parallel_penalty(evidence: Evidence, found: Candidates) -> np.ndarray:
    """The logit that a bright line loses among parallel ones, which are likelier highlights on brushwork.

    Dark cracks do run parallel, along the grain of a panel.
    """
    areas = evidence.chance * (found.proposed * evidence.segments.sizes).astype(np.float32) / CELL**2
    directions = (areas * evidence.feature(name) for name in ("level", "diagonal"))
    cover, cosine, sine = (evidence.passage_means(values, _PASSAGE) for values in (areas, *directions))
    penalty = _TOO_PARALLEL * np.maximum(norm(cosine, sine) / (np.maximum(cover, 0) + _FEW) - _PARALLEL, 0)
    penalty[0] = 0
    return penalty.take(evidence.cells.take(found.chosen))


def _thickness(evidence: Evidence, found: Candidates) -> np.ndarray:
    """The mean distance in px from a line's pixels to its edge, along it: about 1 for a hairline."""
    likely, (rows, columns) = (
        evidence.segments.part(np.flatnonzero(evidence.chance > LIKELY)),
        found.pieces.shape,
    )
    inside = np.pad(np.zeros((rows, columns), np.float32), 1, constant_values=rows + columns)
    likely_places, places = (
        each.places + 2 * each.pixels[0] + columns + 3 for each in (likely, found.pieces)
    )
    _chamfer(inside.reshape(-1), likely_places, columns + 2)
    return adjacency.along(found.links, found.pieces.mean_of(inside, places), SMOOTHING)


@inner_kernel
def _chamfer(distances: np.ndarray, places: np.ndarray, columns: int) -> None:
    """`cv2.distanceTransform` at the sorted `places` alone, in a flat map with a frame; far quicker here."""
    side, corner = np.float32(_CHAMFER[0]), np.float32(_CHAMFER[1])
    for way in (1, -1):
        for place in places[::way]:
            row = place - way * columns
            nearest = min(distances[place - way], distances[row]) + side
            nearest = min(nearest, min(distances[row - 1], distances[row + 1]) + corner)
            distances[place] = nearest if way > 0 else min(nearest, distances[place])


def _forward(name: str, found: Candidates, inputs: list[Lookup], weights: Weights) -> np.ndarray:
    ends = np.cumsum([part.table.shape[1] for part in inputs])
    first = [pack(part) for part in np.split(weights[f"{name}.0"], ends)[:-1]]
    second, biases = pack(weights[f"{name}.1"]), [weights[f"{name}.{layer}.bias"] for layer in range(LAYERS)]
    x, products, y = (aligned((_BATCH, len(bias))) for bias in (biases[0], biases[0], biases[1]))
    result, starts = np.empty(len(found.chosen), np.float32), x.shape[1] * np.arange(_BATCH)
    for start in range(0, len(result), _BATCH):
        batch, x[:], y[:] = result[start : start + _BATCH], biases[0], biases[1]
        for (table, rows), packed in zip(inputs, first, strict=True):
            down, across = (stride // table.itemsize for stride in table.strides)
            _add_products(table.ravel("K"), down, across, rows[start : start + _BATCH], packed, products, x)
        multiply(np.maximum(x, 0, out=x).ravel(), starts[: len(batch)], 1, second, y, True)
        batch[:] = np.maximum(y, 0, out=y)[: len(batch)] @ weights[f"{name}.2"][:, 0] + biases[2]
    return adjacency.along(found.links, result, SMOOTHING)


@kernel
def _add_products(
    table: np.ndarray, down: int, across: int, rows: np.ndarray,
    packed: np.ndarray, products: np.ndarray, x: np.ndarray,
) -> None:  # fmt: skip
    """Add the products of the flat table's `rows` to `x`. A row that is repeated is multiplied once."""
    starts, which, count = np.empty_like(rows), np.empty_like(rows), 0
    for n in range(len(rows)):
        count += n == 0 or rows[n] != rows[n - 1]
        starts[count - 1], which[n] = rows[n] * down, count - 1
    for start in starts[: count * (across == 1)]:
        for place in range(start, start + down, LANES):
            prefetch(table, place)
    multiply(table, starts[:count], across, packed, products, False)
    width = x.shape[1]
    for n in range(len(rows)):
        for column in range(0, width, LANES):
            store(
                x, n * width + column, load(x, n * width + column) + load(products, which[n] * width + column)
            )
