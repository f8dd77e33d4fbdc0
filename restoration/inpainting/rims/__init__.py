"""Rims: sound paint beside a crack that carries a tint. A rim is retoned, while the crack is replaced.

`find_rims` adds them to a detected map, once; from then on they are carried as a kind of their own.
`guess_rims` is only for a one-bit mask from outside. `retone` takes the tint off.
"""

from restoration.inpainting.rims.blocks import BLOCK, WIDEST
from restoration.inpainting.rims.recognition import guess_rims
from restoration.inpainting.rims.retoning import retone
from restoration.inpainting.rims.widening import find_rims

__all__ = ["BLOCK", "WIDEST", "find_rims", "guess_rims", "retone"]
