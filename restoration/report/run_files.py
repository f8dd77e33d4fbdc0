"""A run's files, read upright and in sRGB. Every window here is in shown coordinates."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from restoration.errors import InputError
from restoration.samples import differs
from restoration.scans import Mask, Scan, open_image
from restoration.scans.overlays.orientation import Turn
from restoration.windows import Window

_BACKDROP = 72  # the viewer's grey, shown where the scan is transparent


class Pictures(NamedTuple):
    before: np.ndarray  # uint8 (rows, columns, 3)
    after: np.ndarray | None
    changed: np.ndarray | None  # bool: the result's samples differ from the scan's
    opaque: np.ndarray | None  # bool; None if all is


@dataclass(frozen=True)
class RunFiles:
    source: Scan
    result: Scan | None
    maps: dict[str, Scan]
    crack_width: float | None  # px
    upright: Turn  # from stored to shown
    region: Window  # the part that was examined
    protected: Mask | None = None

    @classmethod
    def open(
        cls,
        folder: Path,
        source: Scan,
        record: dict[str, Any],
        *,
        review: bool,
        protected: Mask | None = None,
    ) -> "RunFiles":
        """A review page needs the clusters and no result; a report, the other way round."""
        optional = ["confidence", "clusters"] if review else ["confidence"]
        names = ["cracks", *(name for name in optional if (folder / f"{name}.tif").exists())]
        maps = {name: _open_beside(folder / f"{name}.tif", source) for name in names}
        result = (
            None if review or not record.get("result") else _open_beside(folder / record["result"], source)
        )
        upright = Turn.between(source.shape, source.orientation, 1)
        region = Window.whole(upright.turned_shape)
        if record.get("region"):
            x, y, width, height = record["region"]
            region = upright.window(Window(y, x, y + height, x + width)).clipped(region)
        crack_width = (record.get("survey") or {}).get("crack_width")
        return cls(source, result, maps, crack_width, upright, region, protected)

    @property
    def whole(self) -> Window:
        return Window.whole(self.upright.turned_shape)

    def map(self, name: str, window: Window) -> np.ndarray:
        """uint8 (rows, columns)."""
        return self._turn(self.maps[name].read(self.upright.inverse.window(window))[..., 0])

    def protection(self, window: Window) -> np.ndarray | None:
        """bool (rows, columns); None without a protect mask."""
        return (
            self._turn(self.protected.read(self.upright.inverse.window(window))) if self.protected else None
        )

    def pictures(self, window: Window, restored: np.ndarray | None = None) -> Pictures:
        """`restored` stands in for the result: the window's samples, in stored order."""
        stored, turn = self.upright.inverse.window(window), self._turn
        samples = self.source.read(stored)
        before = np.ascontiguousarray(self.source.srgb(samples))
        opaque = self.source.opaque(samples)
        if opaque is not None:
            before = np.where(opaque[..., None], before, np.uint8(_BACKDROP))
            opaque = turn(opaque)
        if restored is None:
            if self.result is None:
                return Pictures(turn(before), None, None, opaque)
            restored = self.result.read(stored)
        changed = differs(samples, restored)
        after = before.copy()
        where = np.flatnonzero(changed)
        if where.size:  # colour conversion is dear, and most pixels are the same as before
            pixels = restored.reshape(changed.size, -1).take(where, axis=0)
            after.reshape(-1, 3)[where] = self.source.srgb(pixels[None])[0]
        return Pictures(turn(before), turn(after), turn(changed), opaque)

    def _turn(self, stored: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self.upright.array(stored))


def _open_beside(path: Path, source: Scan) -> Scan:
    if not path.exists():
        raise InputError(f"{path} is missing, and the page is drawn from it; put it back or repeat the run.")
    scan = open_image(path)
    if tuple(scan.shape) != tuple(source.shape):
        raise InputError(f"{path} does not have the size of the scan; put the run's own file back.")
    return scan
