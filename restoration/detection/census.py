"""How much of a work is cracked, and what its cracks are like.

One painting's cracks share their polarity and depth. So a line gains where the network is sure of many like
it, and loses where it is sure of none: a necklace among hairlines, say.
"""

import cv2
import numpy as np
from scipy.ndimage import convolve1d

from restoration.detection.evidence import Evidence

_PASSAGE = 64  # px
_CRACKED = 0.008  # share of a passage in sure cracks, from which on it is a cracked one
PROOF = 0.9  # the chance from which a crack counts here; painted lines seldom reach it
_SPECK = 24  # px: less of a connected line proves nothing
DEPTHS = np.log(np.geomspace(0.012, 0.4, 8))  # of lines, as segments.FEATURES gives them
_NEIGHBOURS = (0.25, 0.5, 0.25)


def cracked_share(cracks: np.ndarray) -> float:
    """The share of a bool map of sure cracks that lies in cracked passages."""
    cells = tuple(max(side // _PASSAGE, 1) for side in cracks.shape[::-1])
    cover = cv2.resize(cracks.astype(np.float32), cells, interpolation=cv2.INTER_AREA)
    return float((cover > _CRACKED).mean())


def proven(evidence: Evidence, chance: float = PROOF) -> np.ndarray:
    """The bool map of the cracks above that `chance` that are more than specks."""
    cracks = evidence.segments.paint_each(evidence.chance > chance)
    _, labels, statistics, _ = cv2.connectedComponentsWithStats(cracks.view(np.uint8))
    return cracks & (statistics[:, cv2.CC_STAT_AREA] > _SPECK)[np.asarray(labels, np.int32)]


def count(evidence: Evidence) -> np.ndarray:
    """(dark and bright, DEPTHS): the share of the picture that sure cracks cover."""
    rank = np.rint(np.interp(evidence.depth, DEPTHS, np.arange(len(DEPTHS)))).astype(int)
    cover = (evidence.chance > PROOF) * evidence.segments.sizes / evidence.chances[0].size
    shares = np.bincount(evidence.bright * len(DEPTHS) + rank, cover, 2 * len(DEPTHS))
    return convolve1d(shares.reshape(2, -1).astype(float), _NEIGHBOURS, mode="nearest")


def cracks_alike(evidence: Evidence, counted: np.ndarray) -> np.ndarray:
    """For each segment, the cover in a work's `count` of the cracks of its polarity and depth."""
    dark, bright = (np.interp(evidence.depth, DEPTHS, row) for row in counted)
    return np.where(evidence.bright, bright, dark)
