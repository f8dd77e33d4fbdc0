"""The rim of a crack is sound paint under a tint: it is retoned, where the crack itself is replaced."""

from restoration.inpainting.rims.blocks import BLOCK, WIDEST
from restoration.inpainting.rims.recognition import recognise
from restoration.inpainting.rims.retoning import retoned
from restoration.inpainting.rims.widening import widen

__all__ = ["BLOCK", "WIDEST", "recognise", "retoned", "widen"]
