"""The one figure that decides: how sure it is that a segment is a crack.

It is a logistic regression on the clues below. Training fits it on works that the network has not seen.
"""

import numpy as np
from scipy.special import logit

from restoration.detection import census
from restoration.detection.evidence import Evidence
from restoration.detection.lines.voting import vote
from restoration.detection.model import LEAST_CRACKED_SHARE, DetectionModel
from restoration.detection.network import unet

WEIGHTS = "confidence"  # their name among the network's
_BOLD = 0.12  # of the luminance range: the depth of a line that the eye would miss at once
# Beyond these ranges a clue says no more. So the network alone cannot crack a work that shows no cracks.
_CHANCES, _SHARES, _COVERS = (0.002, 0.98), (LEAST_CRACKED_SHARE, 0.13), (1e-4, 2e-3)
_WIDELY = (0.12, 0.35)  # shares: a bold line needs craquelure over much of the work


def logits(evidence: Evidence, model: DetectionModel, level: int) -> np.ndarray:
    """For each segment, at the scale of `model.factors[level]`."""
    elected = vote(evidence.segments, evidence.responses, evidence.bright, model.atoms, evidence.outlined)
    if not model.network:  # the vote decides, and the line's strength only ranks those that won it
        return logit(np.clip(evidence.chance * elected, *_CHANCES))
    return (
        clues(evidence, elected, model.shares[level], model.censuses[level]) @ unet.trained_weights()[WEIGHTS]
    )


def clues(evidence: Evidence, elected: np.ndarray, cracked_share: float, counted: np.ndarray) -> np.ndarray:
    """(segments, clues). `elected` says which segments won the vote of the three detectors.

    `cracked_share` and `counted` are the whole work's, from `census`.
    """
    network = logit(np.clip(evidence.chance, *_CHANCES))
    bold = boldness(evidence)
    work = np.full_like(bold, np.interp(cracked_share, _SHARES, (-1, 0)))
    widely = np.interp(cracked_share, _WIDELY, (-1, 0))
    kin = np.log(np.clip(census.cracks_alike(evidence, counted), *_COVERS) / _COVERS[1])
    return np.stack([np.ones_like(bold), network, elected, bold, work, kin, bold * widely], 1)


def boldness(evidence: Evidence) -> np.ndarray:
    """How much each segment stands out from its surroundings, 0 to 1."""
    return np.minimum(np.exp(evidence.depth) / _BOLD, 1)
