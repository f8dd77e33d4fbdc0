"""What the survey learns of a painting, and what detection returns."""

from dataclasses import dataclass, field

import numpy as np

from restoration.detection.segments import CELL
from restoration.windows import Window

# Working px. The network's mean over a passage reaches a little further, but its outskirts weigh too little
# for that to show.
REACH = 144
LEAST_CRACKED_SHARE = 0.04  # below it, a work has no craquelure to speak of


@dataclass(frozen=True)
class DetectionModel:
    factors: tuple[int, ...]  # detection looks at the scan reduced by each; a second is for wide cracks
    shares: tuple[float, ...]  # for each factor: the share of the picture that lies in cracked passages
    censuses: np.ndarray  # for each factor: `census.count` of the picture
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
    network: bool = True  # or the three detectors work alone

    def standardise(self, features: np.ndarray) -> np.ndarray:
        return (features - self.feature_mean) * self.feature_scale

    @property
    def cracked_share(self) -> float:
        """The share of the picture, 0 to 1, that lies in cracked passages."""
        return max(self.shares)

    @property
    def has_craquelure(self) -> bool:
        return self.cracked_share >= LEAST_CRACKED_SHARE

    @property
    def reach(self) -> int:
        """How far, in px of the scan, one pixel bears on another's verdict."""
        return REACH * self.factors[-1]

    @property
    def alignment(self) -> int:
        """A window must start on a multiple of this, to share the whole scan's grid."""
        return CELL * self.factors[-1]

    def surroundings(self, tile: Window, level: int = -1) -> Window:
        """What the look at `factors[level]` must see for the tile's verdict; by default the widest."""
        factor = self.factors[level]
        if factor < self.factors[-1]:  # a wider look asks what this one found in the cells by the tile
            tile = tile.grown(self.alignment // 2).aligned(self.alignment)
        return tile.grown(REACH * factor).aligned(CELL * factor)


@dataclass(frozen=True)
class Detection:
    """uint8 (rows, columns) maps."""

    kinds: np.ndarray  # 0, or one of restoration.kinds
    confidence: np.ndarray  # 0 to 255, also where it was too low to mark
    clusters: np.ndarray  # from 1, on every candidate segment, marked or not
