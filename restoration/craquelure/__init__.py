"""The crack network as a finding of its own: measured tile by tile, added up, and put into words."""

from restoration.craquelure.description import describe
from restoration.craquelure.losses import LOSS_REACH, with_losses
from restoration.craquelure.summary import Bars, Craquelure, summarise
from restoration.craquelure.tally import HALO, Tally, join_tiles, tally_tile

__all__ = [
    "HALO",
    "LOSS_REACH",
    "Bars",
    "Craquelure",
    "Tally",
    "describe",
    "join_tiles",
    "summarise",
    "tally_tile",
    "with_losses",
]
