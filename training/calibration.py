"""Fitting the confidence, on works that the network was not trained on."""

from collections.abc import Mapping
from itertools import cycle, islice
from typing import NamedTuple

import cv2
import numpy as np
from numpy.random import Generator
from sklearn.linear_model import LogisticRegression

from restoration.detection import census, confidence, looks
from restoration.detection.evidence import gather
from restoration.detection.lines import ksvd
from restoration.detection.lines.voting import vote
from restoration.detection.network import unet
from training.examples.supply import Example, Supply
from training.works import Work, of_kind

_WINDOWS, _SURVEYED = 6, 4  # of a made-up work; its survey sees only some, as a real one does
_CRACKED_WINDOWS = (6, 0, 2, 0, 6, 0, 4, 0, 6, 3)
# Times the cost in training: of missing a faint and a bold crack, and of marking an intact work.
_MISSED, _INTACT = (2.8, 1.0), 12


class Sample(NamedTuple):
    """A row for each candidate segment."""

    clues: np.ndarray
    is_crack: np.ndarray
    pixels: np.ndarray
    cost: np.ndarray  # of a mistake, for each pixel


def sample(rng: Generator, supply: Supply, weights: Mapping[str, np.ndarray], works: int) -> Sample:
    """Segments of made-up works, each from one painting and one drawing: intact, part cracked or all."""
    parts = []
    for count in islice(cycle(_CRACKED_WINDOWS), works):
        sources: list[Work] = [rng.choice(of_kind(supply.works, kind)) for kind in ("paint", "ink")]
        cracked = rng.permutation(_WINDOWS) < count
        one = Supply(sources, supply.passages)
        seed = rng.integers(2**32)  # one work has one kind of cracks
        windows = [one.composed(rng, np.random.default_rng(seed) if flag else None) for flag in cracked]
        parts += _segments(windows, weights, 1 if cracked.any() else _INTACT)
    return Sample(*map(np.concatenate, zip(*parts, strict=True)))


def fit(found: Sample) -> np.ndarray:
    """The weights of `confidence.clues`."""
    weight = found.pixels * found.cost
    regression = LogisticRegression(fit_intercept=False, solver="newton-cholesky")
    return regression.fit(found.clues, found.is_crack, weight / weight.mean()).coef_[0].astype(np.float32)


def _segments(windows: list[Example], weights: Mapping[str, np.ndarray], stake: float) -> list[Sample]:
    seen = [gather(window.view, weights) for window in windows]
    share = float(np.mean([census.cracked_share(census.proven(evidence)) for evidence in seen[:_SURVEYED]]))
    counted = np.mean([census.count(evidence) for evidence in seen[:_SURVEYED]], 0)
    atoms = ksvd.learn(np.concatenate([looks.line_patches(evidence, 300) for evidence in seen[:_SURVEYED]]))
    parts = []
    for window, evidence in zip(windows, seen, strict=True):
        pieces, kept = evidence.segments, evidence.outlined
        elected = vote(pieces, evidence.responses, evidence.bright, atoms, kept)
        beside = cv2.dilate(window.truth[..., unet.CORE].astype(np.uint8), np.ones((3, 3), np.uint8))
        is_crack, cost = pieces.mean(pieces.at(beside)) > 0.5, pieces.mean(pieces.at(window.cost))
        missing = np.interp(confidence.boldness(evidence), (0, 1), _MISSED)
        whole = Sample(
            confidence.clues(evidence, elected, share, counted),
            is_crack,
            pieces.sizes,
            cost * np.where(is_crack, missing, stake),
        )
        parts.append(Sample(*(column[kept] for column in whole)))
    return parts
