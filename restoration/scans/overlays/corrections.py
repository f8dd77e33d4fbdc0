"""The file of corrections: a GeoJSON FeatureCollection, as QuPath reads and writes it."""

import gzip
import hashlib
import io
import json
import zipfile
import zlib
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import shapely

from restoration.errors import InputError
from restoration.scans.overlays.features import (
    Feature,
    as_feature,
    as_note,
    as_shape,
    flattened,
    is_group,
    is_note,
)
from restoration.scans.overlays.masks import Mask
from restoration.scans.overlays.notes import NOTE, Note
from restoration.scans.overlays.orientation import Turn
from restoration.scans.overlays.shapes import LABELS, Overlay, Shape
from restoration.scans.raster import reading
from restoration.windows import Window

# Format 2 adds notes and classes of damage, and is written only with those. Release 0.2.0 then asks to be
# upgraded, where it would else ask for such a feature to be deleted.
FORMAT_VERSION = 2
_FORMAT_1_LABELS = {"keep", "fill", "crack", "paint"}
_MAX_BYTES = 256 * 2**20  # of the file, and of what it unpacks to
_GZIP, _ZIP, _QPDATA = b"\x1f\x8b", b"PK", b"\xac\xed"  # the first bytes of each
_UNPACKING_ERRORS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Corrections:
    overlay: Overlay
    choices: dict[str, Any] = field(default_factory=dict)  # settings chosen on the page
    survey: str | None = None  # the key of the survey that numbered the clusters among them
    checksum: str | None = None  # of the file, as it was read
    groups: tuple[Feature, ...] = ()  # parents without a class; they correct nothing, but are saved again
    warnings: tuple[str, ...] = ()  # about the file, as it was read
    blocked: int = 0  # fills that `within` has found to change nothing
    notes: tuple[Note, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        """The number of notes, and of shapes of each label without the fills that are `blocked`."""
        counts = {label: len(self.overlay.of(label)) - self.blocked * (label == "fill") for label in LABELS}
        every = (*counts.items(), (NOTE, len(self.notes)))
        return {label: n for label, n in every if n or label in _FORMAT_1_LABELS}

    def within(self, area: Window, protect: Mask | None) -> "Corrections":
        """The same, with a warning of any fills that lie outside a run's `area` or under its protect mask."""
        fills = Overlay(tuple(self.overlay.of("fill")), self.overlay.upright)
        if not (protect and protect.needs_staging):
            blocked = fills.blocked_fills(area, protect.read if protect else None)
        else:
            blocked = list(fills.shapes)
            for window, marks in protect.blocks() if blocked else ():
                rest, read = Overlay(tuple(blocked), fills.upright), partial(_cut, marks, window)
                blocked = rest.blocked_fills(window.clipped(area), read)
        if not blocked:
            return self
        return replace(
            self, blocked=len(blocked), warnings=(*self.warnings, blocked_fills_warning(len(blocked)))
        )

    def encoded(self) -> bytes:
        """The file's content, with one feature a line so that two versions can be compared."""
        rows, columns = self.overlay.upright.turned_shape
        is_format_1 = not self.notes and {shape.label for shape in self.overlay.shapes} <= _FORMAT_1_LABELS
        version = 1 if is_format_1 else FORMAT_VERSION
        head = {"type": "FeatureCollection", "format_version": version, "size": [columns, rows]}
        head |= {"choices": self.choices, "survey": self.survey} if self.choices else {}
        own = [*map(as_feature, self.overlay.shapes), *map(as_feature, self.notes)]
        features = ",\n".join(map(json.dumps, [*self.groups, *own]))
        return f'{json.dumps(head)[:-1]}, "features": [\n{features}\n]}}\n'.encode()


def read_corrections(path: Path | None, shape: tuple[int, int], orientation: int = 1) -> Corrections:
    """Read a file of corrections, which may be compressed with gzip or zip. Raises InputError.

    `shape` is the scan's (rows, columns) as stored, and `orientation` its Orientation tag. Without a `path`
    there are no corrections.
    """
    upright = Turn.between(shape, orientation, 1)
    if path is None:
        return Corrections(Overlay((), upright))
    with reading(path), path.open("rb") as file:
        data = _bounded(file, path)
    content = _collection(_unpacked(data, path), path)
    rows, columns = upright.turned_shape
    if content.get("size", [columns, rows]) != [columns, rows]:
        raise InputError(
            f"{path} was drawn on a scan of {content['size']} px, but this one is {[columns, rows]}; "
            "give the scan that it belongs to, or move it away."
        )
    shapes, notes, groups, warnings, whole = [], {}, {}, [], Window(0, 0, rows, columns)
    for number, feature in flattened(content["features"]):
        try:
            if is_group(feature):
                groups[number] = feature
            elif is_note(feature):
                note = as_note(feature)
                _on_scan(Shape("keep", note.area), whole, orientation)
                notes[note.name] = note
            else:
                shapes.append(_on_scan(as_shape(feature), whole, orientation))
        except ValueError as error:
            raise InputError(f"Feature {number} of {path} {error}; correct or delete it.") from None
    if groups:
        warnings.append(
            f"Feature {next(iter(groups))} of {path.name} has no classification, so only the objects inside "
            "it count" + (f"; the same holds for {len(groups) - 1} more." if len(groups) > 1 else ".")
        )
    if (shapes or notes) and orientation != 1 and "size" not in content:
        warnings.append(
            f"The scan has the Orientation tag {orientation}, and the shapes of {path.name} are placed on it "
            "as a viewer turns it. QuPath and ImageJ may show it unturned: check the shapes with "
            "`restoration review`."
        )
    return Corrections(
        Overlay(tuple(shapes), upright),
        content.get("choices", {}),
        content.get("survey"),
        hashlib.sha256(data).hexdigest(),
        tuple(groups.values()),
        tuple(warnings),
        notes=tuple(notes.values()),
    )


def blocked_fills_warning(count: int) -> str:
    """For so many shapes of `Overlay.blocked_fills`."""
    shapes, verb = ("One fill lies", "it changes") if count == 1 else (f"{count} fills lie", "they change")
    return f"{shapes} outside --region or inside --protect, so {verb} nothing."


def _cut(values: np.ndarray, window: Window, part: Window) -> np.ndarray:
    return values[part.within(window)]


def _on_scan(shape: Shape, whole: Window, orientation: int) -> Shape:
    """The shape, if it covers a pixel; else a ValueError that completes a sentence about its feature."""
    if shape.covers_any(whole):
        return shape
    if shapely.intersection(shape.area, shapely.box(0, 0, whole.right, whole.bottom)).area:
        raise ValueError("covers no pixel, since it is too small or thin to hold the centre of one")
    turned = f" once it is turned by its Orientation tag {orientation}" if orientation != 1 else ""
    raise ValueError(
        f"covers no pixel: it lies outside the scan, which is {whole.right} x {whole.bottom} px{turned}, "
        "with y counted downwards from the top"
    )


def _bounded(file: IO[bytes] | gzip.GzipFile, path: Path) -> bytes:
    data = bytearray()
    while piece := file.read(2**20):
        data += piece
        if len(data) > _MAX_BYTES:
            raise InputError(f"{path} is too large for a file of corrections; give an image with --mask.")
    return bytes(data)


def _unpacked(data: bytes, path: Path) -> bytes:
    """QuPath exports plain text, gzip, or a zip archive of one file."""
    if data.startswith(_QPDATA):
        raise InputError(f"{path} is QuPath's own data file; use File > Export objects as GeoJSON.")
    try:
        if data.startswith(_GZIP):
            return _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), path)
        if not data.startswith(_ZIP):
            return data
        archive = zipfile.ZipFile(io.BytesIO(data))
        names = [
            name
            for name in archive.namelist()
            if name.lower().endswith("json")
            and not PurePosixPath(name).name.startswith(".")  # macOS's extras
        ]
        if len(names) != 1:
            raise InputError(f"{path} holds {len(names)} GeoJSON files; unpack it, and give one of them.")
        return _bounded(archive.open(names[0]), path)
    except _UNPACKING_ERRORS as error:
        raise InputError(
            f"{path} is compressed, and cannot be unpacked ({error}); export it again."
        ) from None


def _collection(data: bytes, path: Path) -> dict[str, Any]:
    """The FeatureCollection. QuPath also exports a bare list of features, a single one, or a hierarchy."""
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not GeoJSON ({error}); correct it, or export it again.") from None
    if isinstance(content, dict) and "features" not in content:
        content = content.get("root", content)
    if isinstance(content, dict) and content.get("type") == "Feature":
        content = [content]
    if isinstance(content, list):
        content = {"features": content}
    if isinstance(content, dict) and content.get("format_version", 1) not in (1, FORMAT_VERSION):
        raise InputError(
            f"{path} has format version {content['format_version']}, but this release reads "
            f"1 and {FORMAT_VERSION}; upgrade painting-restoration."
        )
    if not (isinstance(content, dict) and isinstance(content.get("features"), list)):
        raise InputError(f"{path} is not a GeoJSON FeatureCollection; export the annotations as one.")
    if not isinstance(content.get("choices", {}), dict):
        raise InputError(f"The choices in {path} are not a table of settings; correct or delete them.")
    return content
