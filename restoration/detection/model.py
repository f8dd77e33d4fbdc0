"""What the survey learns of a painting, and what detection returns."""

from dataclasses import dataclass, field

import numpy as np

from restoration.detection.classifier import context
from restoration.detection.segments import CELL
from restoration.detection.working import BLOCK
from restoration.windows import Window

# Working px. The network's mean over a passage reaches a little further, but its outskirts weigh too little
# for that to show.
REACH = 192
LEAST_CRACKED_SHARE = 0.04  # below it, a work has no craquelure to speak of


@dataclass(frozen=True)
class DetectionModel:
    factors: tuple[int, ...]  # detection works on the scan reduced by each; a second is for wide cracks
    shares: tuple[float, ...]  # for each factor: the share of the picture that lies in cracked passages
    censuses: np.ndarray  # empty; stored models of earlier releases have one
    gain: float  # brightens an underexposed scan
    crack_width: float  # px of the scan
    spacing: float  # px of the scan, between neighbouring cracks
    atoms: np.ndarray  # the K-SVD dictionary
    feature_mean: np.ndarray  # these two standardise segment features
    feature_scale: np.ndarray
    centres: np.ndarray  # of the segment clusters, the surest cracks first
    witnesses: np.ndarray  # a sample of the painting's segments, standardised: the anchors of `examples`
    witness_confidence: np.ndarray  # the network's, for each of them
    examples: np.ndarray = field(default_factory=lambda: np.zeros((0, 0), np.float32))
    example_weights: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    network: bool = True  # or the three detectors work alone
    encoder: bool = False  # whether the classifier is told the pretrained encoder's tokens
    screened: bool = False  # whether a first pass picks the passages that are examined; see `screening`

    def standardise(self, features: np.ndarray) -> np.ndarray:
        return (features - self.feature_mean) * self.feature_scale

    @property
    def cracked_share(self) -> float:
        """The share of the picture, 0 to 1, that lies in cracked passages."""
        return max(self.shares)

    @property
    def has_craquelure(self) -> bool:
        """In the survey's sample. Detection does not depend on it."""
        return self.cracked_share >= LEAST_CRACKED_SHARE

    @property
    def reach(self) -> int:
        """The most px of the scan that are read on each side of a tile."""
        factor = self.factors[-1]
        windows = context.MARGIN + context.side(factor) if self.encoder else 0
        return max(REACH, windows) * factor

    @property
    def alignment(self) -> int:
        """A window must start on a multiple of this, to share the whole scan's grid."""
        return BLOCK * self.factors[-1]

    def surroundings(self, tile: Window, level: int | None = None) -> Window:
        """All that detection reads for a tile: at the reduction `factors[level]`, or at any."""
        levels = range(len(self.factors)) if level is None else [level]
        windows = [self.network_window(tile, each) for each in levels]
        windows += [window for each in levels if self.encoder for window in self.encoder_windows(tile, each)]
        return Window.around(windows)

    def network_window(self, tile: Window, level: int) -> Window:
        """What the network must see for a tile, at the reduction `factors[level]`."""
        factor = self.factors[level]
        if factor < self.factors[-1]:  # the coarser scale asks what this one found in its cells by the tile
            tile = tile.grown(CELL * self.factors[-1] // 2).aligned(CELL * self.factors[-1])
        return tile.grown(REACH * factor).aligned(BLOCK * factor)

    def encoder_windows(self, tile: Window, level: int) -> list[Window]:
        """Those that the encoder must see for a tile, row by row, at the reduction `factors[level]`."""
        factor = self.factors[level]
        side = context.side(factor) * factor
        return list(tile.grown(context.MARGIN * factor).aligned(side).tiles(side))


@dataclass(frozen=True)
class Detection:
    """uint8 (rows, columns) maps."""

    kinds: np.ndarray  # 0, or one of restoration.kinds
    confidence: np.ndarray  # 0 to 255, also where it was too low to mark
    clusters: np.ndarray  # from 1, on every candidate segment, marked or not
