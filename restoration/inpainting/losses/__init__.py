"""Fills the holes that are too wide for the fill of cracks, with paint copied from around them.

`loss_cells` and `group_losses` list the losses of a scan. `plan_loss` solves one of them, on a reduced
picture if it is large. `paste_loss` renders any window of that plan, so tiles agree exactly.
"""

from restoration.inpainting.losses.finding import CELL, REACH, Loss, group_losses, loss_cells
from restoration.inpainting.losses.pasting import paste_loss
from restoration.inpainting.losses.planning import Plan, neutral_plan, plan_loss

__all__ = [
    "CELL",
    "REACH",
    "Loss",
    "Plan",
    "group_losses",
    "loss_cells",
    "neutral_plan",
    "paste_loss",
    "plan_loss",
]
