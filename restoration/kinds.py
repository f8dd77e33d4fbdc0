"""The kinds of damage, numbered as cracks.tif stores them. 0 is sound paint."""

import numpy as np

DARK = 1  # a crack that is darker than its paint
BRIGHT = 2  # a crack that is brighter
BORDER = 3  # paint beside a crack that is replaced with it, such as a worn, bright edge
GIVEN = 4  # marked by the user
RIM = 5  # paint beside a crack that is only retoned

# By their names in run.json.
KINDS = {"dark": DARK, "bright": BRIGHT, "border": BORDER, "given": GIVEN, "rim": RIM}


def replaced(kinds: np.ndarray) -> np.ndarray:
    """The bool map of the pixels that get new paint."""
    return (kinds > 0) & (kinds != RIM)
