"""The default fill: thesis 6.6, with each copied patch fitted to the paint around its hole."""

from restoration.inpainting.segment.compose import fill, reach

__all__ = ["fill", "reach"]
