"""Opens a fill or protect mask, however an image editor has saved it, or refuses it with the reason."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from restoration.errors import InputError
from restoration.scans.colour.encoding import Encoding
from restoration.scans.overlays.interpretation import WHITE, Interpretation, interpret
from restoration.scans.overlays.labels import KINDS_MAP, Labels, labels_of, labels_of_kinds_map
from restoration.scans.overlays.levels import HALF, MaskStatistics, levels
from restoration.scans.overlays.orientation import Turn, align
from restoration.scans.overlays.pictures import is_picture
from restoration.scans.raw import RawRaster, working_copy
from restoration.scans.readers.opening import open_image
from restoration.scans.scan import Scan
from restoration.windows import Window

_MOST_FILLED = 0.6  # of the scan; the densest craquelure covers little over a third


@dataclass(frozen=True, eq=False)
class Mask:
    """Marked pixels, read by windows in the stored pixel order of the scan that they belong to."""

    image: Scan
    turn: Turn  # from the image's pixel order to the scan's
    interpretation: Interpretation
    marked: int  # pixels in all
    is_clear_cut: bool  # all marks are above mid-grey, or all are 1, and the background is not white
    warnings: tuple[str, ...] = ()
    labels: Labels | None = None  # if it is a label image that marks damage

    @property
    def path(self) -> Path:
        return self.image.path

    @property
    def shape(self) -> tuple[int, int]:
        return self.turn.turned_shape

    @property
    def share(self) -> float:
        return self.marked / (self.shape[0] * self.shape[1])

    @property
    def summary(self) -> str:
        """How it was read, and what share it marks."""
        return f"{self.path.name} marks {self.interpretation.description}: {_percent(self.share)} of the scan"

    @property
    def needs_staging(self) -> bool:
        return self.image.needs_staging

    @property
    def staging_bytes(self) -> int:
        return self.shape[0] * self.shape[1] if self.needs_staging else 0

    def read(self, window: Window) -> np.ndarray:
        """The marked pixels of a window of the scan, as bool (rows, columns)."""
        samples = self.image.read(self.turn.inverse.window(window))
        return np.ascontiguousarray(self.turn.array(self._marks(samples)))

    def kinds(self, window: Window) -> np.ndarray:
        """The kinds of damage in a window of a label image, as uint8 (rows, columns)."""
        assert self.labels is not None
        samples = self.image.read(self.turn.inverse.window(window))
        return self.labels.table[self.turn.array(levels(self.image, samples, "light"))]

    def blocks(self) -> Iterator[tuple[Window, np.ndarray]]:
        """Windows of the scan with their bool marks, in the one order in which any file is quick to read."""
        for window, samples in self.image.blocks():
            yield self.turn.window(window), self.turn.array(self._marks(samples))

    def staged(self, path: Path) -> "Mask":
        """The same mask, read from an uncompressed copy at `path`, which is binary unless it has labels."""

        def copied(samples: np.ndarray) -> np.ndarray:
            return (
                levels(self.image, samples, "light") if self.labels else self._marks(samples) * np.uint8(255)
            )

        blocks = ((window, copied(samples)[..., None]) for window, samples in self.image.blocks())
        binary = replace(WHITE, description=self.interpretation.description)
        variant = (
            "labels" if self.labels else f"{self.interpretation.plane} above {self.interpretation.threshold}"
        )
        copy = working_copy(
            RawRaster(path, self.image.shape, 1, np.dtype(np.uint8)), blocks, self.path, variant
        )
        return replace(
            self,
            image=Scan(self.path, copy, Encoding("grey", 0, 255)),
            interpretation=self.interpretation if self.labels else binary,
        )

    def _marks(self, samples: np.ndarray) -> np.ndarray:
        return levels(self.image, samples, self.interpretation.plane) > self.interpretation.threshold


def open_mask(path: str | os.PathLike[str], scan: Scan | tuple[int, int], *, protects: bool = False) -> Mask:
    """Open the mask of a scan, or of an upright image of a given shape. Raises InputError.

    `scan` may be (rows, columns). The file is read once, to choose its threshold, which depends on whether it
    `protects` paint or marks what is to be filled.
    """
    image = open_image(path)
    shape, orientation = (scan.shape, scan.orientation) if isinstance(scan, Scan) else (scan[:2], 1)
    turn, warnings = align(image, shape, orientation)
    statistics = MaskStatistics.of(image)
    labels = None if protects else labels_of_kinds_map(image, statistics)
    if not labels and is_picture(image, statistics, turn, scan if isinstance(scan, Scan) else None):
        raise InputError(
            f"{image.path} shows a picture and not just marks, so its paint would be taken for them; "
            "hide the painting's layer and save the marks alone, on transparency or white on black."
        )
    interpretation = KINDS_MAP if labels else interpret(statistics, protects=protects)
    labels = labels or (None if protects else labels_of(statistics, interpretation))
    marked, strong = (
        statistics.planes[interpretation.plane].above(level) for level in (interpretation.threshold, HALF)
    )
    is_clear_cut = interpretation.plane != "ink" and (
        marked == strong or not statistics.planes[interpretation.plane].above(1)
    )
    mask = Mask(image, turn, interpretation, marked, is_clear_cut, labels=labels)
    _check_share(mask, protects)
    return replace(mask, warnings=(*warnings, *_warnings(mask, protects)))


def _check_share(mask: Mask, protects: bool) -> None:
    if protects and not mask.marked:
        raise InputError(
            f"{mask.path} marks nothing, so it would protect nothing; paint what is to stay in white "
            "on black, or leave it out."
        )
    if not protects and mask.share > _MOST_FILLED and mask.interpretation is not KINDS_MAP:
        extent = "the whole scan" if mask.share == 1 else f"{mask.share:.0%} of the scan and looks inverted"
        raise InputError(
            f"The mask {mask.path} covers {extent}, which leaves too little paint to fill from; "
            "make only the damage white, and the rest black."
        )


def _warnings(mask: Mask, protects: bool) -> list[str]:
    name, interpretation, warnings = mask.path.name, mask.interpretation, []
    if not mask.marked:
        return [f"{name} is all of one shade, so it marks nothing."]
    if not interpretation.is_usual:
        warnings.append(f"{name} is not white on black, so {interpretation.description} is taken as marked.")
    if interpretation.left_out:
        share = _percent(interpretation.left_out / (mask.shape[0] * mask.shape[1]))
        warnings.append(
            f"{name} also has fainter marks, on {share} of the scan; make them white to have them filled."
        )
    if mask.share > 0.5 and interpretation is not KINDS_MAP:
        effect = "stays as it is" if protects else "gets filled"
        warnings.append(
            f"{name} marks {mask.share:.0%} of the scan and looks inverted; white is what {effect}, "
            "so invert it if you painted in black."
        )
    return warnings


def _percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"
