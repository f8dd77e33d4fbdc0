"""A run's files, read upright and in sRGB. Every window here is in shown coordinates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from restoration.craquelure import with_losses
from restoration.errors import InputError
from restoration.kinds import Legend
from restoration.samples import differs
from restoration.scans import Companion, Mask, Scan, open_image
from restoration.scans.companion import matched_picture
from restoration.scans.embedded.credits import read_credits
from restoration.scans.overlays.notes import Note
from restoration.scans.overlays.orientation import Turn
from restoration.settings.report import ReportSettings, licence_uri
from restoration.stages import INPUTS, KINDS_FILE, MAP, MARKS
from restoration.windows import Window

BACKDROP = 72  # the viewer's grey, shown where the scan is transparent
_FURTHER_MAPS = [each for each in (*MARKS.layers, *MAP.layers) if each.style or each.plane == "clusters"]


class Pictures(NamedTuple):
    before: np.ndarray  # uint8 (rows, columns, 3)
    after: np.ndarray | None
    changed: np.ndarray | None  # bool: the result's samples differ from the scan's
    opaque: np.ndarray | None  # bool; None if all is


class Attribution(NamedTuple):
    """What must be said of an image when it is published."""

    credit: tuple[str, ...]
    notices: tuple[str, ...]  # all statements of rights but the licence
    licence: str | None  # a URI of Creative Commons or RightsStatements.org

    @classmethod
    def of(cls, image: Scan, settings: ReportSettings | None = None) -> "Attribution":
        """The credit and the rights in the `settings` each take the place of the embedded ones."""
        credit, rights = read_credits(image.tags)
        credit = (settings.credit,) if settings and settings.credit else credit
        rights = (settings.rights,) if settings and settings.rights else rights
        licences = {licence_uri(part) for text in rights for part in text.split(";")} - {None}
        if len(licences) != 1:  # of several, none can be said to hold
            return cls(credit, rights, None)
        rest = (";".join(part for part in text.split(";") if not licence_uri(part)) for text in rights)
        return cls(credit, tuple(filter(None, map(str.strip, rest))), licences.pop())

    @property
    def lines(self) -> list[str]:
        return list(dict.fromkeys((*self.credit, *self.notices)))


@dataclass(frozen=True)
class RunFiles:
    source: Scan
    result: Scan | None
    maps: dict[str, Scan]
    crack_width: float | None  # px
    upright: Turn  # from stored to shown
    region: Window  # the part that was examined
    masks: Mapping[str, Mask] = field(default_factory=dict)  # the inputs that the viewer shows, by name
    companions: Mapping[str, Companion] = field(default_factory=dict)  # those that can be drawn, by name
    companion_names: tuple[str, ...] = ()  # of all that the run has
    legend: Legend = field(default_factory=Legend)
    notes: tuple[Note, ...] = ()

    @classmethod
    def open(
        cls,
        folder: Path,
        source: Scan,
        record: dict[str, Any],
        *,
        with_result: bool,
        masks: Mapping[str, Mask] | None = None,
        companions: Mapping[str, Companion] | None = None,
    ) -> "RunFiles":
        """`with_result` opens the result too, and leaves out the maps that the viewer does not show."""
        maps = {"cracks": _open_beside(folder / KINDS_FILE, source)}
        for layer in _FURTHER_MAPS:
            if (layer.style or not with_result) and (folder / layer.file).exists():
                maps[layer.plane] = _open_beside(folder / layer.file, source)
        result = (
            None
            if not with_result or not record.get("result")
            else _open_beside(folder / record["result"], source)
        )
        upright = Turn.between(source.shape, source.orientation, 1)
        region = Window.whole(upright.turned_shape)
        if record.get("region"):
            x, y, width, height = record["region"]
            region = upright.window(Window(y, x, y + height, x + width)).clipped(region)
        crack_width = (record.get("survey") or {}).get("crack_width")
        shown = {what: mask for what, mask in (masks or {}).items() if INPUTS[what].style}
        names = tuple(record.get("companions", ()))
        legend = Legend.from_json(record.get("legend"))
        notes = tuple(map(Note.from_json, record.get("notes", ())))
        return cls(
            source, result, maps, crack_width, upright, region, shown, companions or {}, names, legend, notes
        )

    def attribution(self, settings: ReportSettings) -> Attribution:
        """Of the scan."""
        return Attribution.of(self.source, settings)

    @property
    def whole(self) -> Window:
        return Window.whole(self.upright.turned_shape)

    def map(self, name: str, window: Window) -> np.ndarray:
        """uint8 (rows, columns)."""
        return self._turn(self.maps[name].read(self.upright.inverse.window(window))[..., 0])

    def damage(self, window: Window) -> np.ndarray:
        """The kinds as the damage map has them: a wide area that the user marked for filling is a loss."""
        return with_losses(partial(self.map, "cracks"), window, self.whole, self.crack_width)

    def treated(self, window: Window) -> np.ndarray:
        """The kinds as the fill saw them; see `Legend.treated`."""
        return self.legend.treated(self.map("cracks", window))

    @property
    def overlay_names(self) -> list[str]:
        """The viewer's layers that this run has besides the kinds."""
        return list(self._overlay_readers())

    def overlays(self, window: Window) -> dict[str, np.ndarray]:
        """Those layers by name, each uint8 or bool (rows, columns)."""
        return {name: read(window) for name, read in self._overlay_readers().items()}

    def _overlay_readers(self) -> dict[str, Callable[[Window], np.ndarray]]:
        layers = (layer for layer in _FURTHER_MAPS if layer.plane in self.maps)
        readers = [(layer.style, partial(self.map, layer.plane)) for layer in layers]
        readers += [(INPUTS[what].style, partial(self.mask, what)) for what in self.masks]
        return {style.name: read for style, read in readers if style}

    def mask(self, name: str, window: Window) -> np.ndarray:
        """bool (rows, columns)."""
        return self._turn(self.masks[name].read(self.upright.inverse.window(window)))

    def companion(self, name: str, window: Window) -> tuple[np.ndarray, np.ndarray]:
        """Its picture, uint8 (rows, columns, 1 or 3), and the bool (rows, columns) of the pixels it shows."""
        samples, shown = self.companions[name].read(self.upright.inverse.window(window))
        return self._turn(matched_picture(self.companions[name].image, samples)), self._turn(shown)

    def bands(self, window: Window) -> np.ndarray:
        """uint8 (rows, columns, bands) of the scan, each as a grey picture with the scan's tone."""
        samples, source = self.source.read(self.upright.inverse.window(window)), self.source
        grey, tone = replace(source.encoding, space="grey", extras=()), replace(source.tone, profile=None)
        count = source.encoding.colours(source.channels)
        return self._turn(np.dstack([tone.srgb(samples[..., [n]], grey)[..., 0] for n in range(count)]))

    def pictures(self, window: Window, restored: np.ndarray | None = None) -> Pictures:
        """`restored` stands in for the result: the window's samples, in stored order."""
        stored, turn = self.upright.inverse.window(window), self._turn
        samples = self.source.read(stored)
        before = np.ascontiguousarray(self.source.srgb(samples))
        opaque = self.source.opaque(samples)
        if opaque is not None:
            before = np.where(opaque[..., None], before, np.uint8(BACKDROP))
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
