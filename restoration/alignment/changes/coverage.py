"""Where new cracks could be judged, and from what width. It takes a byte for each square of CELL px."""

from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from restoration.alignment.changes.lines import REFERENCE_CONTRAST
from restoration.alignment.changes.local import STEP
from restoration.windows import Window

CELL = 16  # px of the compared level
NOT_SHOWN, UNALIGNED, TOO_SOFT, TOO_UNLIKE = 255, 254, 253, 252  # lower codes are widths
REASONS = {NOT_SHOWN: "not_shown", UNALIGNED: "unaligned", TOO_SOFT: "too_soft", TOO_UNLIKE: "too_unlike"}
_CODES_A_PIXEL = 20
_LISTED_AREAS = 12


def cell_codes(widths: np.ndarray, reasons: np.ndarray) -> np.ndarray:
    """uint8 for each CELL: the median of its samples.

    `widths` in px, inf where none is enough, and `reasons`, 0 where there is none, are of every STEPth pixel.
    """
    codes = np.maximum(np.ceil(widths * _CODES_A_PIXEL).clip(1, TOO_UNLIKE).astype(np.uint8), reasons)
    side = CELL // STEP
    cells = codes.reshape(-1, side, codes.shape[1] // side, side).swapaxes(1, 2)
    return np.sort(cells.reshape(*cells.shape[:2], -1))[..., side**2 // 2 - 1]


class Coverage(NamedTuple):
    codes: np.ndarray  # uint8 (rows, columns) of cells
    cell: int  # px at full size
    region: Window  # that was compared; the cells cover it, and start on multiples of their size

    def unjudged(self, window: Window) -> np.ndarray:
        """bool (rows, columns), of a window at full size. All beyond the region is True."""
        unjudged, part = np.ones(window.shape, bool), window.clipped(self.region)
        rows = np.arange(part.top, part.bottom) // self.cell - self.region.top // self.cell
        columns = np.arange(part.left, part.right) // self.cell - self.region.left // self.cell
        if part.area:
            unjudged[part.within(window)] = self.codes[rows][:, columns] >= TOO_UNLIKE
        return unjudged

    def around(self, window: Window) -> "Coverage":
        """The part that `unjudged` needs for this window, to hand to a task."""
        halvings, part = self.cell.bit_length() - 1, window.clipped(self.region)
        cells = part.reduced(halvings).within(self.region.reduced(halvings))
        return Coverage(self.codes[cells].copy(), self.cell, part)

    @property
    def summary(self) -> dict[str, Any]:
        """In JSON's types. Shares are of the region. Areas have the X,Y,W,H around them, largest first."""
        counts = sum(np.bincount(row, minlength=256) for row in self.codes) / self.codes.size
        judged = np.cumsum(np.asarray(counts)[:TOO_UNLIKE])
        widths = (
            np.searchsorted(judged, np.array([0.5, 0.95]) * judged[-1]) / _CODES_A_PIXEL * self.cell / CELL
        )
        finest = {"median": widths[0], "percentile_95": widths[1], "contrast_levels": REFERENCE_CONTRAST}
        return {
            "judged_share": round(float(judged[-1]), 5),
            "finest_crack_px": {name: float(value) for name, value in finest.items()} if judged[-1] else None,
            "unjudged_shares": {name: round(float(np.asarray(counts)[n]), 5) for n, name in REASONS.items()},
            "unjudged_areas": self._largest_areas(),
        }

    def _largest_areas(self) -> list[dict[str, Any]]:
        areas, (top, left, _, _) = [], self.region.aligned(self.cell)
        for code, reason in REASONS.items():
            labels = ndimage.label(self.codes == code, np.ones((3, 3)))[0]
            for number, box in enumerate(ndimage.find_objects(labels), 1):
                window = Window(*(side * self.cell for side in Window.of(box))).moved(top, left)
                areas.append((-np.count_nonzero(labels[box] == number), reason, window.clipped(self.region)))
        return [
            {
                "reason": reason,
                "share": round(-int(size) / self.codes.size, 5),
                "region": [area.left, area.top, area.shape[1], area.shape[0]],
            }
            for size, reason, area in sorted(areas)[:_LISTED_AREAS]
        ]
