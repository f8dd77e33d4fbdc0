"""What the stages work on. A file and an array look the same from here."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from restoration.pipeline.tiles.grid import Grid
from restoration.scans import Companion, Mask
from restoration.scans.colour.encoding import Encoding
from restoration.windows import Window

Read = Callable[[Window], np.ndarray]  # gives an array of the window's (rows, columns)
Planes = Callable[[str], Read]  # a uint8 plane of the marks, by the name that its layer declares
_LABELS = "labels"


class Picture(Protocol):
    """The part of `restoration.scans.Scan` that the stages use."""

    @property
    def shape(self) -> tuple[int, int]: ...
    @property
    def encoding(self) -> Encoding: ...
    def read(self, window: Window) -> np.ndarray: ...
    def view(self, samples: np.ndarray) -> np.ndarray: ...
    def opaque(self, samples: np.ndarray) -> np.ndarray | None: ...
    def paint(self, samples: np.ndarray) -> np.ndarray: ...
    def with_paint(self, samples: np.ndarray, paint: np.ndarray, mask: np.ndarray) -> np.ndarray: ...


def mask_readers(masks: Mapping[str, Mask]) -> dict[str, Read]:
    """`Subject.masks`, of files that are quick to read."""
    readers: dict[str, Read] = {name: mask.read for name, mask in masks.items()}
    if "mask" in masks and masks["mask"].labels:
        readers[_LABELS] = masks["mask"].kinds
    return readers


@dataclass(frozen=True)
class Subject:
    picture: Picture
    grid: Grid  # over the whole picture, or the user's region
    masks: Mapping[str, Read] = field(default_factory=dict)  # the inputs that are masks, by name
    companions: Mapping[str, Companion] = field(
        default_factory=dict
    )  # by name; each reads the scan's windows

    @property
    def protect(self) -> Read | None:
        return self.masks.get("protect")

    @property
    def given_mask(self) -> Read | None:
        """The user's mask, which takes the place of detection."""
        return self.masks.get("mask")

    @property
    def given_labels(self) -> Read | None:
        """The kinds of that mask, if it is a label image."""
        return self.masks.get(_LABELS)

    @property
    def whole(self) -> Window:
        return Window.whole(self.picture.shape)

    @property
    def mapped_area(self) -> Window:
        """Where it is known which pixels are damaged. Only there can paint be copied safely."""
        return self.whole if self.given_mask else self.grid.area

    def view(self, window: Window) -> tuple[np.ndarray, np.ndarray | None]:
        """What detection sees: unit (rows, columns, 1 or 3), and the pixels that count, or None for all."""
        samples = self.picture.read(window)
        return self.picture.view(samples), self.picture.opaque(samples)

    def usable(self, window: Window, samples: np.ndarray, mask: np.ndarray) -> np.ndarray | None:
        """Pixels that the fill of `mask` may copy and match on, or None for all.

        Protected paint is left out: its cracks are not mapped, and a signature must not be copied.
        """
        opaque = self.picture.opaque(samples)
        barred = [read(window) for read in (self.protect, self.given_mask) if read]
        barred += [] if opaque is None else [~opaque]
        if not barred:
            return None
        usable = mask | ~np.logical_or.reduce(barred)
        return None if usable.all() else usable
