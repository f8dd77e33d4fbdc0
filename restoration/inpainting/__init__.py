"""Filling cracks and losses: one survey of the painting, then any method on any tile.

"The thesis" in this package is T. Ružić's doctoral thesis (Ghent University, 2014); docs/methods.md lists the
other sources. A "unit" image is float32 with black at 0 and white at 1, and C is its number of channels.
SSD is the sum of squared differences between two patches.
"""

from restoration.inpainting.methods import fill, reach
from restoration.inpainting.model import FillModel
from restoration.inpainting.surveying import sample_windows, survey

__all__ = ["FillModel", "fill", "reach", "sample_windows", "survey"]
