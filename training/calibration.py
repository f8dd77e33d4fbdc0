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

_WINDOWS = 6  # of a made-up work
_CRACKED = (1, 0, 0.06, 0, 0.6, 0, 0.15, 0, 1, 0.3)  # the shares of the works that are cracked, by turns
# Times the cost in training: of missing a faint and a bold crack, and of marking an intact work.
_MISSED, _INTACT = (2.8, 1.0), 24


class Sample(NamedTuple):
    """A row for each candidate segment."""

    clues: np.ndarray
    is_crack: np.ndarray
    pixels: np.ndarray
    cost: np.ndarray  # of a mistake, for each pixel


def sample(rng: Generator, supply: Supply, weights: Mapping[str, np.ndarray], works: int) -> Sample:
    """Segments of made-up works, each from one painting and one drawing: intact, part cracked or all."""
    parts = []
    for share in islice(cycle(_CRACKED), works):
        sources: list[Work] = [rng.choice(of_kind(supply.works, kind)) for kind in ("paint", "ink")]
        cracked = np.arange(_WINDOWS) < {0: 0, 1: _WINDOWS}.get(share, _WINDOWS // 2)
        areas = np.where(cracked, share, 1 - share)
        one = Supply(sources, supply.passages)
        seed = rng.integers(2**32)  # one work has one kind of cracks
        windows = [one.composed(rng, np.random.default_rng(seed) if flag else None) for flag in cracked]
        parts += _segments(windows, areas, weights, 1 if cracked.any() else _INTACT)
    return Sample(*map(np.concatenate, zip(*parts, strict=True)))


def fit(found: Sample) -> np.ndarray:
    """The weights of `confidence.clues`."""
    weight = found.pixels * found.cost
    regression = LogisticRegression(fit_intercept=False, solver="newton-cholesky")
    return regression.fit(found.clues, found.is_crack, weight / weight.mean()).coef_[0].astype(np.float32)


def _segments(
    windows: list[Example], areas: np.ndarray, weights: Mapping[str, np.ndarray], stake: float
) -> list[Sample]:
    """`areas` is how much of the work each window stands for."""
    seen = [gather(window.view, weights) for window in windows]
    share = float(np.average([census.cracked_share(census.proven(evidence)) for evidence in seen], 0, areas))
    counts = np.stack([census.count(evidence) for evidence in seen])
    atoms = ksvd.learn(np.concatenate([looks.line_patches(evidence, 200) for evidence in seen]))
    parts = []
    for number, (window, evidence) in enumerate(zip(windows, seen, strict=True)):
        # A survey seldom meets the very line that is judged. If it did, a false one would vouch for itself.
        counted = np.average(np.delete(counts, number, 0), 0, np.delete(areas, number))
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
