"""What the classifier is told of a segment: its own measures, its line's, its passage's, and learned ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from restoration.detection import working
from restoration.detection.classifier import adjacency
from restoration.detection.evidence import Evidence, Weights, predict, ridge_of
from restoration.detection.lines.responses import Responses, respond
from restoration.detection.lines.voting import vote
from restoration.detection.segments import CELL, Segments, norm
from restoration.windows import Window

_CHANCES = (0.002, 0.998)
_PROPOSED = 0.3  # boldness from which a line that wins the vote is judged, though the network missed it
_PASSAGES = (3, 9)  # sides, in cells
NO_COVER = 5e-4  # share of a passage
_HALVED_REACH = 128  # working px around the candidates that the network sees at half the size
_SPREAD_BITS = np.array([int(f"{n:b}", 4) for n in range(working.BLOCK)])  # for Morton's order in a block


class Lookup(NamedTuple):
    """Inputs that neighbouring segments share: segment i has the row `table[rows[i]]`."""

    table: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True)
class Candidates:
    """The segments that are judged. Those that share a row of any `Lookup` follow one another."""

    proposed: np.ndarray  # for each of the evidence's segments: whether it counts for its passage
    chosen: np.ndarray  # the numbers of those that are judged; the arrays below have a value for each
    pieces: Segments  # that part of the segments
    centres: np.ndarray  # (2, candidates), in working px
    links: sparse.coo_array  # from `adjacency`
    inputs: list[Lookup]


class Halved(NamedTuple):
    """The network's chances on the picture at half its size, where there are candidates."""

    window: Window  # in working px
    chances: np.ndarray


def candidates(
    evidence: Evidence, atoms: np.ndarray, weights: Weights | None = None, wanted: np.ndarray | None = None
) -> tuple[Candidates, Halved] | None:
    """What the network outlines, and the bold lines that the vote proposes; None if there is neither.

    `atoms` is the K-SVD dictionary. The network's `weights` are the shipped ones unless given. `wanted` says
    of each segment whether it may be judged.
    """
    segments, bold = evidence.segments, evidence.boldness > _PROPOSED
    wanted = np.ones(len(bold), bool) if wanted is None else wanted
    if not wanted.any():
        return None
    needed = np.where(evidence.outlined, wanted, bold)
    elected = vote(segments, evidence.responses, evidence.bright, atoms, needed)
    proposed = evidence.outlined | (elected & bold)
    chosen = np.flatnonzero(proposed & wanted)
    if not len(chosen):
        return None
    chosen = chosen[_by_place(segments.centres.take(chosen, 1), segments.shape[1])]
    pieces, centres = segments.part(chosen), segments.centres.take(chosen, 1)
    links, areas = adjacency.links(evidence, chosen, pieces)
    found = Candidates(proposed, chosen, pieces, centres, links, [])

    # At half the size, bold and soft cracks look like the hairlines that the network knows best.
    whole, around = Window.whole(segments.shape), Window(*centres.min(1).tolist(), *centres.max(1).tolist())
    window = around.grown(_HALVED_REACH).aligned(working.BLOCK).clipped(whole)
    coarse = respond(working.halve(evidence.picture[window.slices]))
    halved, coarse_activations = predict(coarse, weights)
    bright = evidence.bright.take(chosen)
    fine_measures = _measures(pieces, bright, evidence.responses, evidence.ridge, evidence.chances, whole, 1)
    coarse_measures = _measures(pieces, bright, coarse, ridge_of(halved), halved, window, 2)
    own = [*evidence.features.T.take(chosen, 1), *fine_measures, *coarse_measures, elected.take(chosen)]
    line = _line(evidence, found, [fine_measures[0], coarse_measures[0]], areas)
    table = np.stack([*own, *line, *_passage(evidence, found)], dtype=np.float32).T
    found.inputs.append(Lookup(table, np.arange(len(chosen))))
    for seen, finest, planes in ((whole, 2, evidence.activations), (window, 4, coarse_activations[:3])):
        places = centres - np.array(seen[:2])[:, None]
        found.inputs.extend(_lookup(plane, places // (finest << depth)) for depth, plane in enumerate(planes))
    return found, Halved(window, halved)


def _by_place(centres: np.ndarray, columns: int) -> np.ndarray:
    """The order of the (2, n) `centres` by block, then by quarter of a block, and so on."""
    (down, across), (y, x) = centres // working.BLOCK, _SPREAD_BITS.take(centres % working.BLOCK)
    keys = (down * columns + across * working.BLOCK) * working.BLOCK + 2 * y + x
    return np.sort(keys * len(keys) + np.arange(len(keys))) % len(keys)  # a stable sort, but a quick one


def _lookup(plane: np.ndarray, places: np.ndarray) -> Lookup:
    """From a (rows, columns, channels) `plane`, at the (2, n) rows and columns `places`."""
    return Lookup(plane.reshape(-1, plane.shape[2]), places[0] * plane.shape[1] + places[1])


def _measures(
    pieces: Segments, bright: np.ndarray, responses: Responses, ridge: np.ndarray, chances: np.ndarray,
    window: Window, step: int,
) -> list[np.ndarray]:  # fmt: skip
    """Seven means of the maps of a `window` that is reduced `step` times; the ridge's logit first."""
    rows, columns = pieces.pixels
    places = (rows - window.top) // step * ridge.shape[1] + (columns - window.left) // step
    own_polarity = places + (bright * ridge.size).take(pieces.number)
    means = (np.clip(pieces.mean_of(plane, places), *_CHANCES) for plane in (ridge, *chances))
    lines = (pieces.mean_of(planes, own_polarity) for planes in (responses.oriented, responses.tophat))
    contrast = pieces.mean_of(responses.enhanced.contrast, places)
    return [*(np.log(mean / (1 - mean)) for mean in means), *map(np.log1p, lines), np.log(contrast)]


def _line(
    evidence: Evidence, found: Candidates, logits: list[np.ndarray], areas: np.ndarray
) -> list[np.ndarray]:
    """Means along the segment's line, near and far; how straight and even it is; and its area nearby."""
    names = "depth", "width", "level", "diagonal"
    depth, *shape = (evidence.feature(name).take(found.chosen) for name in names)
    values, columns = [*logits, depth, depth**2, *shape], []
    for steps in (1, 3):
        values = [adjacency.along(found.links, each, steps) for each in values]
        fine, coarse, mean, square, width, cosine, sine = values
        spread = np.sqrt(np.maximum(square - mean**2, 0))
        columns += [fine, coarse, mean - depth, spread, width, norm(cosine, sine)]
    area = np.log(areas)
    return [
        *columns,
        area,
        adjacency.along(found.links, area, 3),
        np.log(found.pieces.sizes, dtype=np.float32),
    ]


def _passage(evidence: Evidence, found: Candidates) -> list[np.ndarray]:
    """The shares of the passage in sure cracks and in bold paint, and how those cracks differ from it."""
    feature, chance, cells = evidence.feature, evidence.chance, evidence.cells.take(found.chosen)
    tints = [feature(name) - feature(f"surrounding {name}") for name in ("red", "yellow")]
    traits = [*map(feature, ("depth", "width", "level", "diagonal")), *tints]
    area = (found.proposed * evidence.segments.sizes).astype(np.float32) / CELL**2
    sure, painted = area * chance**2 * chance, area * (1 - chance) ** 2 * (1 - chance) * evidence.boldness**2
    own, measures = [trait.take(found.chosen) for trait in traits], []
    for side in _PASSAGES:
        covers = [evidence.passage_means(values, side) for values in (sure, painted)]
        logs = [np.log(np.maximum(cover, 0) + NO_COVER) for cover in covers]
        measures += [plane.take(cells) for plane in (*logs, *(both[::-1] for both in logs))]
        cover = covers[0].take(cells)
        means = (evidence.passage_means(sure * trait, side).take(cells) for trait in traits)
        depth, width, cosine, sine, *colour = (
            (mean - cover * trait) / (cover + NO_COVER) for mean, trait in zip(means, own, strict=True)
        )
        measures += [depth, width, norm(cosine, sine), *colour]
    return measures
