"""Rims: sound paint beside a crack that carries a tint. A rim is retoned, while the crack is replaced.

`find_rims` adds them to a detected map, once; from then on they are carried as a kind of their own.
`guess_rims` is only for a one-bit mask from outside. `retone` takes the tint off.
"""

from restoration.inpainting.rims.blocks import BLOCK, WIDEST
from restoration.inpainting.rims.recognition import guess_rims
from restoration.inpainting.rims.retoning import retone
from restoration.inpainting.rims.widening import RimWidths, find_rims, lay_rims, measure_rims

__all__ = ["BLOCK", "WIDEST", "RimWidths", "find_rims", "guess_rims", "lay_rims", "measure_rims", "retone"]
