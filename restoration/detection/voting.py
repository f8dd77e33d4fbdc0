"""The vote of the three detectors (thesis 6.3). It asks whether there is a line, not what made it."""

from collections.abc import Sequence

import cv2
import numpy as np
from scipy.special import expit

from restoration.detection import ksvd, oriented, tophat
from restoration.detection.contrast import Enhanced, enhance
from restoration.detection.evidence import Evidence

# In units of the local contrast.
THRESHOLDS = {"oriented": 0.15, "tophat": 0.45, "ksvd": 0.15}
_SURE = 0.5  # only segments this likely get a second vote


class _Poll:
    """The detectors' ballots on one plane, in which the segments are `bright` or dark."""

    def __init__(
        self, evidence: Evidence, enhanced: Enhanced, lines: dict[str, np.ndarray], bright: np.ndarray
    ) -> None:
        self.pieces, self.enhanced, self.lines = evidence.segments, enhanced, lines
        self.bright = bright[self.pieces.number]
        self.weight = expit(evidence.core) + np.float32(
            0.05
        )  # a segment's middle counts more than its fringe
        self.half = self.pieces.mean(self.weight) / 2

    def count(self, detectors: Sequence[str], atoms: np.ndarray, asked: np.ndarray) -> np.ndarray:
        """Of the segments `asked` about, those that a majority of the detectors find most of."""
        votes, needed = np.zeros(len(asked), int), len(detectors) // 2 + 1
        for name in set(detectors) & set(self.lines):
            places = self.pieces.places + self.bright * self.enhanced.detail.size
            votes += self._most(self.lines[name].take(places) > THRESHOLDS[name])
        if "ksvd" in detectors:  # the dearest, so it runs only where its vote decides
            chosen, found = (
                (asked & (votes == needed - 1))[self.pieces.number],
                np.zeros(len(self.bright), bool),
            )
            sparse = ksvd.respond(self.enhanced.detail, atoms, self.pieces.places[chosen])
            found[chosen] = np.where(self.bright[chosen], sparse, -sparse) > THRESHOLDS["ksvd"]
            votes += self._most(found)
        return asked & (votes >= needed)

    def _most(self, found: np.ndarray) -> np.ndarray:
        return self.pieces.mean(self.weight * found) > self.half


def vote(evidence: Evidence, atoms: np.ndarray, detectors: Sequence[str] = tuple(THRESHOLDS)) -> np.ndarray:
    """The segments that two of the three detectors find most of.

    A crack in strong colour may be as light as the paint and differ only in being grey, so likely segments
    that lose on luminance are voted on again on saturation.
    """
    responses, everyone = evidence.responses, np.ones(len(evidence.bright), bool)
    lines = {"oriented": responses.oriented, "tophat": responses.tophat}
    elected = _Poll(evidence, responses.enhanced, lines, evidence.bright).count(detectors, atoms, everyone)
    again = ~elected & (evidence.confidence > _SURE)
    if again.any() and evidence.picture.shape[2] == 3:
        saturation = enhance(cv2.magnitude(*cv2.split(responses.chroma)))
        lines = {"oriented": oriented.respond(saturation), "tophat": tophat.respond(saturation)}
        elected |= _Poll(evidence, saturation, lines, ~everyone).count(detectors, atoms, again)
    return elected
