"""Labelled candidate segments of whole examples, for the classifier to learn from."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from restoration.detection import sample as survey_sample
from restoration.detection.classifier import context
from restoration.detection.classifier.inputs import candidates
from restoration.detection.evidence import LIKELY, Evidence, Weights, gather
from restoration.detection.lines import ksvd
from restoration.detection.network import unet
from restoration.encoder import tokens
from restoration.windows import Window
from training.examples import mining
from training.examples.supply import Example, Supply

_ROWS = 400  # of an example, on average
_CRACK, _PAINT = 0.35, 0.3  # shares of a segment: at least this in a crack's core; at most this altered
_UNLABELLED = 0.11  # share of the examples
_LIKELIER, _FINE = 0.5, 0.7  # a chance, and a boldness
_PATCHES = 600  # for an example's K-SVD dictionary
_KNOWN = 0.8  # share of a segment
# How often a segment that the network has right is drawn, beside a crack that it misses.
_EASY_CRACK, _EASY_PAINT = 0.3, 0.01
_SMALL_WINDOWS = 0.12  # share of the examples that the encoder sees as at a scan's edge or a high reduction


class Rows(NamedTuple):
    """A row for each segment that was drawn."""

    inputs: np.ndarray  # float16 (segments, inputs); the encoder's come last
    is_crack: np.ndarray
    cost: np.ndarray  # of a mistake on the whole segment
    drawn: np.ndarray  # the probability with which it was
    boldness: np.ndarray


@dataclass(frozen=True)
class Source:
    supply: Supply
    weights: Weights  # the network's
    encoder: Path


_source: Source  # in each worker


def collect(source: Source, seed: int, examples: int, workers: int) -> Rows:
    """The same rows whatever the number of `workers`."""
    works, parts = source.supply.works, []
    with ProcessPoolExecutor(workers, initializer=_take, initargs=(source,)) as pool:
        mined = [
            replace(work, hard=hard)
            for work, hard in zip(works, pool.map(_mine, range(len(works))), strict=True)
        ]
    source = replace(source, supply=replace(source.supply, works=mined))
    with ProcessPoolExecutor(workers, initializer=_take, initargs=(source,)) as pool:
        for part in pool.map(_rows, [(seed, number) for number in range(examples)]):
            parts.append(part)
            if len(parts) % 200 == 0:
                print(f"example {len(parts)} of {examples}", flush=True)
    return Rows(*map(np.concatenate, zip(*filter(None, parts), strict=True)))


def _take(source: Source) -> None:
    global _source
    _source = source


def _mine(number: int) -> list[mining.Place]:
    work = _source.supply.works[number]
    return [] if work.kind == "cracked" else mining.search(work.picture, _source.weights)


def _rows(seed: tuple[int, int]) -> Rows | None:
    rng, supply = np.random.default_rng(seed), _source.supply
    example = supply.unlabelled(rng) if rng.random() < _UNLABELLED else supply.example(rng)
    evidence = gather(np.ascontiguousarray(example.view), _source.weights)
    atoms = ksvd.learn(survey_sample.line_patches(evidence, _PATCHES), rounds=2)
    if not (prepared := candidates(evidence, atoms, _source.weights)):
        return None
    found = prepared[0]
    side = context.side(int(rng.choice([3, 4, 8])) if rng.random() < _SMALL_WINDOWS else 1)
    windows = list(Window.whole(evidence.picture.shape).tiles(side))

    def encode(window: Window) -> np.ndarray:
        rows, columns = (side // context.STEP for side in window.shape)
        return tokens.load(_source.encoder)(evidence.picture[window.slices], rows, columns)

    encoded, _ = context.tokens(encode, windows, found.centres)

    is_crack, cost = (column[found.chosen] for column in _labels(example, evidence))
    chance = evidence.chance[found.chosen]
    interest = cost * np.where(is_crack, _EASY_CRACK + 1 - chance, _EASY_PAINT + 2 * chance)
    drawn = np.minimum(_ROWS * interest / max(interest.sum(), _ROWS), 1)
    kept = rng.random(len(drawn)) < drawn
    table = np.concatenate([part.table[part.rows[kept]] for part in (*found.inputs, encoded)], 1)
    boldness = evidence.boldness[found.chosen]
    return Rows(table.astype(np.float16), is_crack[kept], cost[kept], drawn[kept], boldness[kept])


def _labels(example: Example, evidence: Evidence) -> tuple[np.ndarray, np.ndarray]:
    """Whether each segment is a crack, and what a mistake on it costs: 0 if its truth is not known."""
    pieces, chance = evidence.segments, evidence.chance
    planes = example.truth[..., unet.CORE], example.truth[..., unet.DAMAGE], example.cost, example.cost > 0
    core, altered, cost, known = (pieces.mean(pieces.at(plane)) for plane in planes)
    if example.labels == "none":
        # In a cracked work the network is right about the fine lines that it marks, and the bold ones that
        # it passes over. These show the encoder real cracks on faces and drapery, where no filter can label.
        is_crack = (chance > _LIKELIER) & (evidence.boldness < _FINE)
        is_paint = ~evidence.outlined & (evidence.boldness > _FINE)
    else:
        is_crack = core > _CRACK
        is_paint = (altered < _PAINT) & (known > _KNOWN) & ((example.labels == "all") | (chance < LIKELY))
    return is_crack, cost * pieces.sizes * (is_crack | is_paint)
