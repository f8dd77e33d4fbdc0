"""The vote of the three detectors (thesis 6.3). It asks whether there is a line, not what made it."""

import numpy as np

from restoration.detection.lines import ksvd
from restoration.detection.lines.responses import Responses
from restoration.detection.segments import Segments

_ORIENTED, _TOPHAT, _KSVD = 0.35, 0.8, 0.45  # the responses that find a pixel, in local contrasts


def vote(
    pieces: Segments, responses: Responses, bright: np.ndarray, atoms: np.ndarray, needed: np.ndarray
) -> np.ndarray:
    """Whether two of the three detectors find most of each segment.

    `bright` and `needed` are by segment. K-SVD is the dearest, so it only breaks the ties of needed ones.
    """
    polarity, votes = bright.take(pieces.number), np.zeros(len(bright), int)
    places = pieces.places + polarity * responses.oriented[0].size
    for planes, least in ((responses.oriented, _ORIENTED), (responses.tophat, _TOPHAT)):
        votes += pieces.mean(planes.take(places) > least) > 0.5
    asked, found = np.flatnonzero(((votes == 1) & needed).take(pieces.number)), np.zeros(len(polarity), bool)
    sparse = ksvd.respond(responses.enhanced.detail, atoms, pieces.places[asked])
    found[asked] = np.where(polarity[asked], sparse, -sparse) > _KSVD
    return votes + (pieces.mean(found) > 0.5) >= 2
