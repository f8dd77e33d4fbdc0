"""The report's figures of the craquelure, for a crack map in memory."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from restoration import craquelure, kinds
from restoration.api.arguments import array_settings, mask_array
from restoration.api.detecting import Cracks
from restoration.errors import InputError
from restoration.windows import Window

_TILE = 2048  # px; the figures do not depend on it


@dataclass(frozen=True, repr=False)
class Craquelure(craquelure.Craquelure):
    """The figures of a crack network, under their names in the report's craquelure.json.

    Lengths are in `unit`, and shares run from 0 to 1. A figure is None where there is nothing to measure.
    These are the main ones; docs/report.md defines them all.

    Attributes
    ----------
    unit : str
        "mm" if a scale was given, and else "px".
    spacing_median, width_median : float or None
        The typical distance between neighbouring cracks, and their typical width.
    island_size_median : float or None
        The typical diameter of a closed island. None if the cracks close few.
    length, length_per_area : float
        Of the cracks' centre lines.
    direction, alignment : float or None
        The prevailing direction in degrees from the horizontal, and how closely the cracks keep to it.
    description : dict of str
        The report's sentences, by heading.
    """

    @property
    def description(self) -> dict[str, str]:
        return craquelure.describe(self)

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in ("length", "spacing_median", "width_median")}
        listed = ", ".join(f"{name}={value and round(value, 3)}" for name, value in values.items())
        return f"Craquelure(unit={self.unit!r}, {listed}, ...)"

    def _repr_html_(self) -> str:
        """The report's sentences and charts, in a notebook."""
        from restoration.report.pages.notebook import craquelure_html

        return craquelure_html(self)


def measure_craquelure(cracks: Cracks | ArrayLike, *, scale: float | str | None = None) -> Craquelure:
    """Measure a crack network, as the report does.

    Parameters
    ----------
    cracks : Cracks or array_like of bool
        What `detect_cracks` returned, whose borders and rims do not count; or a (rows, columns) mask that is
        True on cracks. An area of the mask that is far wider than a crack is a loss, and is left out.
    scale : float or str, optional
        Size of a pixel, in µm or with a unit, such as "600dpi". Lengths are in mm with it, and else in px.

    Returns
    -------
    Craquelure

    Raises
    ------
    InputError
        If an argument is unusable.

    Examples
    --------
    >>> import numpy as np, restoration
    >>> on_line = np.arange(400) % 40 // 2 == 10  # a crack every 40 px
    >>> figures = restoration.measure_craquelure(on_line[:, None] | on_line, scale="50um")
    >>> round(figures.spacing_median, 1), figures.unit, figures.junctions
    (2.0, 'mm', 100)
    """
    pixel_size_um = array_settings(None, {"scale": scale}, {}).input.scale
    marks, width = _kinds(cracks), cracks._crack_width if isinstance(cracks, Cracks) else None
    whole = Window.whole(marks.shape)

    def tally(tile: Window) -> craquelure.Tally:
        seen = tile.grown(craquelure.HALO).clipped(whole)
        damage = craquelure.with_losses(lambda window: marks[window.slices], seen, whole, width)
        usable = damage[tile.within(seen)] != kinds.LOSS
        return craquelure.tally_tile(
            kinds.cracks(damage), tile, whole, crack_width=width, usable=None if usable.all() else usable
        )

    found = craquelure.summarise(craquelure.join_tiles(map(tally, whole.tiles(_TILE))), pixel_size_um)
    return Craquelure(**vars(found))


def _kinds(cracks: Cracks | ArrayLike) -> np.ndarray:
    """uint8 (rows, columns), as in a run's cracks.tif."""
    mask = np.asarray(cracks.dark if isinstance(cracks, Cracks) else cracks)
    if mask.ndim < 2 or mask.shape[2:] not in ((), (1,)) or not mask.size:
        raise InputError(
            f"The crack map has shape {mask.shape}; give what detect_cracks() returned, "
            "or a bool array of (rows, columns)."
        )
    mask = mask_array(mask, mask.shape, None, "crack map")
    if not isinstance(cracks, Cracks):
        return mask * np.uint8(kinds.GIVEN)
    marks = (mask | mask_array(cracks.bright, mask.shape, None, "map of bright cracks")) * np.uint8(
        kinds.DARK
    )
    if cracks._damage is not None and cracks._damage.shape == marks.shape:  # a caller may have cut the maps
        np.copyto(marks, cracks._damage, where=(cracks._damage > kinds.BORDER) & (marks == 0))
    return marks
