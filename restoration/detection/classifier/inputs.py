"""What the classifier is told of a segment: its own measures, its line's, its passage's, and learned ones."""

from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
from scipy import sparse
from scipy.special import logit

from restoration.detection import working
from restoration.detection.classifier import adjacency
from restoration.detection.evidence import Evidence, Weights, predict
from restoration.detection.lines.responses import Responses, respond
from restoration.detection.lines.voting import vote
from restoration.detection.network import unet
from restoration.detection.segments import CELL

_CHANCES = (0.002, 0.998)
_PROPOSED = 0.3  # boldness from which a line that wins the vote is judged, though the network missed it
_PASSAGES = (3, 9)  # sides, in cells
NO_COVER = 5e-4  # share of a passage


class Lookup(NamedTuple):
    """Inputs that neighbouring segments share: segment i has the row `table[rows[i]]`."""

    table: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True)
class Candidates:
    """The segments that are judged. Each array but `halved` has a row for each of them."""

    chosen: np.ndarray  # their numbers among the evidence's segments
    centres: np.ndarray  # (2, candidates), in working px
    links: sparse.csr_array  # from `adjacency`
    inputs: list[Lookup]
    halved: np.ndarray  # the network's chances on the picture at half its size

    def lookup(self, plane: np.ndarray, step: int) -> Lookup:
        """From a (rows, columns, channels) `plane` that has one entry for every `step` working px."""
        rows, columns = self.centres // step
        return Lookup(plane.reshape(-1, plane.shape[2]), rows * plane.shape[1] + columns)


def candidates(evidence: Evidence, atoms: np.ndarray, weights: Weights | None = None) -> Candidates:
    """What the network outlines, and the bold lines that the vote of the three detectors proposes.

    `atoms` is the K-SVD dictionary. The network's `weights` are the shipped ones unless given.
    """
    pieces, bold = evidence.segments, evidence.boldness > _PROPOSED
    elected = vote(pieces, evidence.responses, evidence.bright, atoms, evidence.outlined | bold)
    chosen = np.flatnonzero(evidence.outlined | (elected & bold))
    # At half the size, bold and soft cracks look like the hairlines that the network knows best.
    coarse = respond(working.halve(evidence.picture))
    halved, coarse_activations = predict(coarse, weights)
    found = Candidates(chosen, pieces.centres[:, chosen], adjacency.links(evidence, chosen), [], halved)
    fine_measures = _measures(evidence, evidence.responses, evidence.chances, 1)[chosen]
    coarse_measures = _measures(evidence, coarse, halved, 2)[chosen]
    own = [evidence.features[chosen], fine_measures, coarse_measures, elected[chosen]]
    line = _line(evidence, found, np.column_stack([fine_measures[:, 0], coarse_measures[:, 0]]))
    table = np.column_stack([*own, *line, *_passage(evidence, found)]).astype(np.float32)
    found.inputs.append(Lookup(table, np.arange(len(chosen))))
    for finest, planes in ((2, evidence.activations), (4, coarse_activations[:3])):
        found.inputs.extend(found.lookup(plane, finest << depth) for depth, plane in enumerate(planes))
    return found


def _measures(evidence: Evidence, responses: Responses, chances: np.ndarray, step: int) -> np.ndarray:
    """(segments, 7): means of the maps of a picture that is reduced `step` times; the ridge's logit first."""
    pieces, (rows, columns) = (
        evidence.segments,
        np.divmod(evidence.segments.places, evidence.picture.shape[1]),
    )
    places = rows // step * chances.shape[2] + columns // step
    own_polarity = places + evidence.bright[pieces.number] * chances[0].size
    ridge = cv2.dilate(chances[unet.CORE], np.ones((3, 3), np.uint8))
    logits = [logit(np.clip(pieces.mean(plane.take(places)), *_CHANCES)) for plane in (ridge, *chances)]
    lines = [
        np.log1p(pieces.mean(planes.take(own_polarity))) for planes in (responses.oriented, responses.tophat)
    ]
    return np.column_stack([*logits, *lines, np.log(pieces.mean(responses.enhanced.contrast.take(places)))])


def _line(evidence: Evidence, found: Candidates, logits: np.ndarray) -> list[np.ndarray]:
    """Means along the segment's line, near and far; how straight and even it is; and its area nearby."""
    depth, *shape = (evidence.feature(name)[found.chosen] for name in ("depth", "width", "level", "diagonal"))
    values, columns = np.column_stack([logits, depth, depth**2, *shape]), []
    for steps in (1, 3):
        values = adjacency.along(found.links, values, steps)
        fine, coarse, mean, square, width, cosine, sine = values.T
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        columns += [fine, coarse, mean - depth, spread, width, np.hypot(cosine, sine)]
    area = np.log(found.links.sum(1))
    areas = [
        area,
        adjacency.along(found.links, area[:, None], 3),
        np.log(evidence.segments.sizes[found.chosen]),
    ]
    return columns + areas


def _passage(evidence: Evidence, found: Candidates) -> list[np.ndarray]:
    """The shares of the passage in sure cracks and in bold paint, and how those cracks differ from it."""
    feature, chosen = evidence.feature, found.chosen
    tints = [feature(name) - feature(f"surrounding {name}") for name in ("red", "yellow")]
    traits = np.column_stack([*map(feature, ("depth", "width", "level", "diagonal")), *tints])[chosen]
    area, chance = evidence.segments.sizes[chosen] / CELL**2, evidence.chance[chosen]
    sure, painted = area * chance**3, area * (1 - chance) ** 3 * evidence.boldness[chosen] ** 2
    shares = np.column_stack([sure, painted, sure[:, None] * traits]).astype(np.float32)
    measures = []
    for side in _PASSAGES:
        alike, opposite = passage_means(evidence, found, shares, side)
        measures += [np.log(np.maximum(part[:, :2], 0) + NO_COVER) for part in (alike, opposite)]
        differences = (alike[:, 2:] - alike[:, :1] * traits) / (alike[:, :1] + NO_COVER)
        measures += [differences[:, :2], np.hypot(*differences[:, 2:4].T), differences[:, 4:]]
    return measures


def passage_means(
    evidence: Evidence, found: Candidates, values: np.ndarray, side: int
) -> tuple[np.ndarray, np.ndarray]:
    """`values`, (candidates, columns), summed by cell and averaged over `side` x `side` cells around each.

    The first result counts the candidates of its own polarity, and the second the others.
    """
    shape = tuple(length // CELL for length in evidence.picture.shape[:2])
    (rows, columns), polarity = found.centres // CELL, 1 * evidence.bright[found.chosen]
    cells = np.zeros((*shape, 2, values.shape[1]), np.float32)
    np.add.at(cells, (rows, columns, polarity), values.astype(np.float32, copy=False))
    means = cv2.blur(cells.reshape(*shape, -1), (side, side)).reshape(cells.shape)
    return means[rows, columns, polarity], means[rows, columns, 1 - polarity]
