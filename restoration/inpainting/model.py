"""What all tiles of a painting must agree on when they are filled."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class FillModel:
    """The survey's result. Values are on the unit scale; C is the number of channels."""

    colour: np.ndarray  # (C,) mean paint, for a tile that holds none
    means: np.ndarray  # (K, C) classes of paint, thesis eq. 6.3
    sigmas: np.ndarray  # (K, C)
    damage_threshold: float  # for a literal copy: how much paler than its paint a pixel beside a crack may be
    patch_size: int  # px, odd: the largest patch that still fits between the cracks
    depth: float  # px from the middle of the widest sampled hole to the nearest paint
    textons: np.ndarray  # empty unless the method needs them
    width: float = 3.0  # px, of a typical crack in the mask
