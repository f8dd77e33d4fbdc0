"""Filling cracks and losses: one survey of the painting, then any method on any tile."""

from restoration.inpainting.methods import fill, reach
from restoration.inpainting.model import FillModel
from restoration.inpainting.surveying import sample_windows, survey

__all__ = ["FillModel", "fill", "reach", "sample_windows", "survey"]
