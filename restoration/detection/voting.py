"""The vote of the three detectors (thesis 6.3). It asks whether there is a line, not what made it."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from restoration.detection import ksvd
from restoration.detection.evidence import Evidence

# In units of the local contrast.
THRESHOLDS = {"oriented": 0.35, "tophat": 0.8, "ksvd": 0.45}


def vote(evidence: Evidence, atoms: np.ndarray, detectors: Sequence[str] = tuple(THRESHOLDS)) -> np.ndarray:
    """The segments that a majority of the detectors find most of."""
    pieces, responses = evidence.segments, evidence.responses
    bright = evidence.bright[pieces.number]
    weight = expit(evidence.core) + np.float32(0.05)  # a segment's middle counts for more than its fringe
    half = pieces.mean(weight) / 2
    votes, needed = np.zeros(len(half), int), len(detectors) // 2 + 1
    for name, planes in (("oriented", responses.oriented), ("tophat", responses.tophat)):
        if name in detectors:
            found = planes.take(pieces.places + bright * planes[0].size) > THRESHOLDS[name]
            votes += pieces.mean(weight * found) > half
    if "ksvd" in detectors:  # the dearest, so it runs only where its vote decides
        asked, found = (votes == needed - 1)[pieces.number], np.zeros(len(bright), bool)
        sparse = ksvd.respond(responses.enhanced.detail, atoms, pieces.places[asked])
        found[asked] = np.where(bright[asked], sparse, -sparse) > THRESHOLDS["ksvd"]
        votes += pieces.mean(weight * found) > half
    return votes >= needed
