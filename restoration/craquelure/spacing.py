"""How far apart neighbouring cracks lie, measured around each cell of the density map."""

import numpy as np

_SPAN = 4  # spacings; the side of the smallest square that shows a spacing
_LEAST_MEASURED = 0.5  # of the length; with less, the cracks are too few to have a spacing


def spacing_quantiles(
    lengths: np.ndarray, areas: np.ndarray, moments: np.ndarray, shares: tuple[float, ...]
) -> list[float | None]:
    """The spacings in px below which these `shares` of the crack length lie; None for a few lone cracks.

    The arrays are by cell, in px; `moments` are complex, of twice the angle. The spacing is
    2 * area / (length + |moment|). From centre line to centre line, that is the distance between parallel
    cracks, the side of square islands, the short side of oblong ones, and a hexagon's width.
    """
    spacings = np.full(lengths.shape, np.nan)
    totals = np.pad(np.stack([lengths, areas, moments]).cumsum(1).cumsum(2), ((0, 0), (1, 0), (1, 0)))
    for reach in range(max(lengths.shape)):
        rows, columns = np.nonzero(np.isnan(spacings) & (lengths > 0))
        top, bottom = (np.clip(rows + step, 0, lengths.shape[0]) for step in (-reach, reach + 1))
        left, right = (np.clip(columns + step, 0, lengths.shape[1]) for step in (-reach, reach + 1))
        length, area, moment = np.abs(
            totals[:, bottom, right] - totals[:, top, right] - totals[:, bottom, left] + totals[:, top, left]
        )
        spacing = 2 * area / (length + moment)
        spacings[rows, columns] = np.where((area > 0) & (area >= (_SPAN * spacing) ** 2), spacing, np.nan)
    measured = ~np.isnan(spacings)
    if lengths[measured].sum() <= _LEAST_MEASURED * lengths.sum():
        return [None] * len(shares)
    return np.quantile(spacings[measured], shares, weights=lengths[measured], method="inverted_cdf").tolist()
