"""Lists a scan's losses, and plans each once for all the tiles that it lies in."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from restoration.inpainting.losses import CELL, REACH, Loss, Plan, group_losses, loss_cells
from restoration.kinds import replaced
from restoration.pipeline.tiles.sharing import stored
from restoration.pipeline.tiles.subject import Read
from restoration.windows import Window

_BLOCK = 2048  # px of the map that are searched at a time


def cells_of(kinds: Read, area: Window, tiles: Iterable[Window]) -> np.ndarray:
    """(n, 2): the cells in which these tiles of the mapped `area` have a loss, for `group_losses`."""
    cells = [np.empty((0, 2), np.int32)]
    for tile in tiles:
        window = tile.grown(REACH).clipped(area)
        cells.append(loss_cells(replaced(kinds(window)), window, tile))
    return np.concatenate(cells)


def losses_near(kinds: Read, area: Window, window: Window) -> list[Loss]:
    """The losses that reach into `window`, as a list of the whole `area` has them. It reads to their ends."""
    searched = window.aligned(CELL).clipped(area)
    while True:
        found = group_losses(cells_of(kinds, area, searched.tiles(_BLOCK)), area)
        near = [loss for loss in found if loss.box.clipped(window).area]
        needed = Window.around([searched, *(loss.extent for loss in near)]).clipped(area)
        if needed == searched:
            return near
        searched = needed


class Plans(Protocol):
    """Remembers the plans of one map of kinds."""

    def __call__(self, loss: Loss, make: Callable[[], Plan]) -> Plan: ...


@dataclass(frozen=True)
class RecentPlans:
    """Keeps the last few plans in memory."""

    size: int = 4
    _plans: dict[str, Plan] = field(default_factory=dict)

    def __call__(self, loss: Loss, make: Callable[[], Plan]) -> Plan:
        name = _name(loss)
        plan = self._plans[name] = self._plans.pop(name) if name in self._plans else make()
        if len(self._plans) > self.size:
            del self._plans[next(iter(self._plans))]
        return plan


@dataclass(frozen=True)
class StoredPlans:
    """Keeps the plans of large losses in a folder. Workers that make one at the same time make the same."""

    folder: Path

    def __call__(self, loss: Loss, make: Callable[[], Plan]) -> Plan:
        if not loss.halvings:  # few tiles share it, and its plan is as large as its pixels
            return make()
        saved = stored(self.folder / f"{_name(loss)}.plan", lambda: vars(make()))
        return Plan(saved["paint"], saved["hole"], saved["offsets"], float(saved["contrast"]))


def _name(loss: Loss) -> str:
    """Its first cell, which no other loss has."""
    return f"{loss.box.top}_{loss.box.left + CELL * int(loss.cells[0].argmax())}"
