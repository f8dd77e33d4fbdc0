"""What the survey learns of a painting, and what detection returns."""

from dataclasses import dataclass, field

import numpy as np

from restoration.detection.segments import CELL

DARK, BRIGHT, BORDER = 1, 2, 3

# Working px: contrast enhancement (20), the network (48), segments (20) and growth (8). Faint borders look
# a little further, but the network's own outskirts weigh too little for that to show.
REACH = 96
LEAST_CRACKED_SHARE = 0.03  # below it, a work has no craquelure to speak of


@dataclass(frozen=True)
class DetectionModel:
    factor: int  # detection works on the scan reduced this many times
    gain: float  # brightens an underexposed scan
    crack_width: float  # px of the scan
    spacing: float  # px of the scan, between neighbouring cracks
    atoms: np.ndarray  # the K-SVD dictionary
    feature_mean: np.ndarray  # these two standardise segment features
    feature_scale: np.ndarray
    centres: np.ndarray  # of the segment clusters, the surest cracks first
    witnesses: np.ndarray  # a sample of the painting's segments, standardised
    witness_confidence: np.ndarray
    examples: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    example_weights: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    cracked_share: float = 1.0  # of the picture, in cracked passages

    def standardise(self, features: np.ndarray) -> np.ndarray:
        return (features - self.feature_mean) * self.feature_scale

    @property
    def has_craquelure(self) -> bool:
        return self.cracked_share >= LEAST_CRACKED_SHARE

    @property
    def reach(self) -> int:
        """How far, in px of the scan, one pixel bears on another's verdict."""
        return REACH * self.factor

    @property
    def alignment(self) -> int:
        """A window must start on a multiple of this, to share the whole scan's grid."""
        return CELL * self.factor


@dataclass(frozen=True)
class Detection:
    """uint8 (rows, columns) maps."""

    kinds: np.ndarray  # 0, DARK, BRIGHT or BORDER
    confidence: np.ndarray  # 0 to 255, also where it was too low to mark
    clusters: np.ndarray  # from 1, on every candidate segment, marked or not
