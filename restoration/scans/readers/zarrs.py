"""Opening Zarr 2 and 3 arrays and OME-Zarr images."""

import base64
import importlib
import json
import math
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from restoration.errors import InputError
from restoration.paths import crc32
from restoration.samples import value_range
from restoration.scans import raster
from restoration.scans.colour.encoding import UNASSOCIATED, Encoding, space_of
from restoration.scans.embedded import ome_axes
from restoration.scans.embedded.reading import Metadata
from restoration.scans.metadata import Resolution, micrometres, valid_orientation
from restoration.scans.raster import Block, Raster, damaged, file_state, reading
from restoration.scans.scan import Scan, grey_ramp
from restoration.windows import Window

ATTRIBUTE = "restoration"  # holds what OME-Zarr has no place for
FORMAT_VERSION = 1
_LONGEST_QUICK_CHUNK = 2048  # px a side; a window of longer chunks decodes far more than itself
_LEAST_CHUNK = 32 * 32  # px; to read a smaller one takes longer than to restore it
_FEW_CHUNKS = 10_000  # so many may be of any size
_LAYOUT_ATTRIBUTES = {
    ATTRIBUTE,
    "ome",
    "multiscales",
    "omero",
    "bioformats2raw.layout",
    "coordinates",
    "labels",
}
_OME_XML, _RO_CRATE = "OME/METADATA.ome.xml", "ro-crate-metadata.json"
_AXIS_NAMES = {"y": "y", "x": "x", **dict.fromkeys(("c", "s", "channel", "channels", "band", "rgb"), "c")}


@dataclass(frozen=True)
class _ZarrRaster(Raster):
    axes: str  # "y", "x", "c", and "-" for an axis of length 1

    @property
    def array(self) -> zarr.Array:
        header = self.path / "zarr.json"
        return _open_array(self.path, file_state(header if header.exists() else self.path / ".zarray"))

    @property
    def chunk(self) -> tuple[int, int]:
        return self.array.chunks[self.axes.index("y")], self.array.chunks[self.axes.index("x")]

    @property
    def layout(self) -> str:
        words = f"Zarr {self.array.metadata.zarr_format}, chunks of {self.chunk[1]} x {self.chunk[0]}"
        return words + (", sharded" if self.array.shards else "")

    @property
    def needs_staging(self) -> bool:
        return self.nbytes > raster.BLOCK_BYTES and max(self.chunk) > _LONGEST_QUICK_CHUNK

    def blocks(self) -> Iterator[Block]:
        return ((window, self.read(window)) for window in self.block_windows(self.chunk))

    def checksum(self, window: Window) -> int:
        array, spans = self.array, dict(zip("yx", window.slices, strict=True))
        units = []
        for axis, size, unit in zip(self.axes, array.shape, array.shards or array.chunks, strict=True):
            span = spans.get(axis, slice(0, size))
            units.append(range(span.start // unit, -(-span.stop // unit)))
        with reading(self.path):
            paths = (self.path / array.metadata.encode_chunk_key(place) for place in product(*units))
            return zlib.crc32(json.dumps([crc32(path) if path.exists() else None for path in paths]).encode())

    def read(self, window: Window) -> np.ndarray:
        parts = {"y": window.slices[0], "x": window.slices[1], "c": slice(None)}
        with reading(self.path):
            samples = np.asarray(self.array[tuple(parts.get(axis, 0) for axis in self.axes)])
        kept = self.axes.replace("-", "")
        samples = samples.transpose([kept.index(axis) for axis in "yxc" if axis in kept])
        return np.ascontiguousarray(np.atleast_3d(samples), self.dtype)


@lru_cache(maxsize=8)
def _open_array(path: Path, state: tuple[int, ...]) -> zarr.Array:
    _register_codecs()
    return zarr.open_array(zarr.storage.LocalStore(path, read_only=True), mode="r")


@cache
def _register_codecs() -> None:
    """JPEG XL, JPEG 2000 and the other compressors of imagecodecs."""
    from imagecodecs import numcodecs

    numcodecs.register_codecs(verbose=False)
    with suppress(ImportError):  # for Zarr 3, in newer releases
        importlib.import_module("imagecodecs.zarr").register_codecs(verbose=False)


def open_zarr(path: Path) -> Scan:
    warnings: list[str] = []
    _register_codecs()
    root = zarr.open(zarr.storage.LocalStore(path, read_only=True), mode="r")
    array, multiscale = _main_array(path, root, warnings)
    axes = _axes(path, array, ome_axes.axis_names(ome_axes.axes_of(multiscale)))
    sizes = dict(zip(axes, array.shape, strict=True))
    bilevel = array.dtype == bool
    dtype = np.dtype(np.uint8) if bilevel else array.dtype.newbyteorder("=")
    pixels = _ZarrRaster(path / array.path, (sizes["y"], sizes["x"]), sizes.get("c", 1), dtype, axes)
    raster.check_decode_size(path, 2 * int(np.prod(array.chunks)) * dtype.itemsize, "a chunk")
    _check_chunks(path, pixels)
    # Outside OME-Zarr, an array with its channels last is laid out as a PNG is.
    extras = (UNASSOCIATED,) if pixels.channels in (2, 4) and axes.endswith("c") else ()
    metadata = _metadata(path, array)
    metadata.resolutions.append(_resolution(path, multiscale, axes, warnings))
    scan = Scan(
        path,
        pixels,
        Encoding(space_of(pixels.channels - len(extras)), *value_range(np.empty(0, dtype)), extras),
        palette=grey_ramp(1) if bilevel else None,
        warnings=tuple(warnings),
        alpha_is_declared=False,
    )
    own = root.attrs.get(ATTRIBUTE)
    return _with_own_attributes(scan, own, metadata) if isinstance(own, dict) else metadata.describe(scan)


def _check_chunks(path: Path, pixels: _ZarrRaster) -> None:
    rows, columns = map(min, pixels.chunk, pixels.shape)
    count = math.prod(-(-side // chunk) for side, chunk in zip(pixels.shape, pixels.chunk, strict=True))
    if rows * columns < _LEAST_CHUNK and count > _FEW_CHUNKS:
        raise InputError(
            f"{path} is stored in {count:,} chunks of {columns} x {rows} px, below the limit of "
            f"{_LEAST_CHUNK:,} pixels a chunk; save it with chunks of about 512 x 512."
        )


def _main_array(path: Path, node: Any, warnings: list[str]) -> tuple[zarr.Array, dict[str, Any]]:
    """The full-size level, and the OME description of its pyramid if there is one."""
    if isinstance(node, zarr.Array):
        return node, {}
    attributes = node.attrs.get("ome", node.attrs)
    if attributes.get("multiscales"):
        multiscale = attributes["multiscales"][0]
        level = multiscale["datasets"][0]["path"]
        if level not in node:
            raise damaged(path, "its full-size level is missing")
        return node[level], multiscale
    if "bioformats2raw.layout" in attributes:
        if "1" in node:
            warnings.append(
                f"{path.name} holds several images; the first is used. Give {path.name}/1 for the next."
            )
        return _main_array(path, node["0"], warnings)
    members = dict(node.members())
    if len(members) != 1:
        raise InputError(
            f"{path} is a Zarr group with {len(members)} members and no OME description; "
            "give the path of the array to restore."
        )
    return _main_array(path, members.popitem()[1], warnings)


def _axes(path: Path, array: zarr.Array, names: list[str]) -> str:
    names = names or getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")  # type: ignore[assignment]
    axes = "".join(_AXIS_NAMES.get(str(name).lower(), "-") for name in names or ())
    if "y" not in axes or "x" not in axes:
        axes = _guess_axes(array.shape)
    extra = any(axis == "-" and size != 1 for axis, size in zip(axes, array.shape, strict=False))
    if len(axes) != array.ndim or extra:
        raise InputError(
            f"{path} holds an array of shape {array.shape}, which is not one image; "
            "save one plane, as (rows, columns) or (rows, columns, channels)."
        )
    return axes


def _guess_axes(shape: tuple[int, ...]) -> str:
    if len(shape) == 5:
        return "-c-yx"  # OME-Zarr before 0.3
    if len(shape) < 3:
        return "yx"
    first, _, last = shape[-3:]
    if min(first, last) > raster.MOST_CHANNELS:
        return ""
    return "-" * (len(shape) - 3) + ("yxc" if last <= max(first, 4) else "cyx")


def _resolution(path: Path, multiscale: dict[str, Any], axes: str, warnings: list[str]) -> Resolution | None:
    try:
        sizes = ome_axes.pixel_sizes(multiscale) if multiscale else []
        width, height = (sizes[axes.index(axis)] if sizes else (1, None) for axis in "xy")
    except (ValueError, LookupError, TypeError, AttributeError):
        warnings.append(f"{path.name} states its scale in a way that is not understood; give --scale.")
        return None
    if not (width[1] and height[1]):
        return None
    resolution = Resolution.of_pixel(*(micrometres(size, str(unit)) for size, unit in (width, height)))
    if not resolution and width[0] != 1:
        warnings.append(
            f"{path.name} has pixels of {width[0]:g} {width[1]}, which is no scale; give --scale."
        )
    return resolution


def _metadata(path: Path, array: zarr.Array) -> Metadata:
    """The attributes of the array and of the groups above it, and the files that converters add."""
    metadata, parts = Metadata(), Path(array.path).parts
    store = zarr.storage.LocalStore(path, read_only=True)
    for depth in range(len(parts) + 1):
        with suppress(FileNotFoundError, ValueError):  # a group on the way need not be declared
            attributes: Any = zarr.open(store, path="/".join(parts[:depth]), mode="r").attrs
            with suppress(LookupError, TypeError, AttributeError):
                metadata.add_bands(
                    each.get("label") for each in attributes.get("ome", attributes)["omero"]["channels"]
                )
            for key, value in attributes.items():
                if key not in _LAYOUT_ATTRIBUTES and not key.startswith("_") and value is not None:
                    metadata.add_text(key, _as_text(value).encode(errors="replace"))
    if (path / _OME_XML).is_file():
        metadata.add_ome((path / _OME_XML).read_bytes())
    if (path / _RO_CRATE).is_file():
        metadata.dropped.append(_RO_CRATE)
    return metadata


def _as_text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return "; ".join(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _with_own_attributes(scan: Scan, own: dict[str, Any], metadata: Metadata) -> Scan:
    if own["format_version"] > FORMAT_VERSION:
        raise InputError(f"{scan.path} was written by a newer version of this program; upgrade to read it.")
    tags = {int(code): base64.b64decode(value) for code, value in own["tiff_tags"].items()}
    added, metadata.tags = metadata.tags, tags  # attributes that were added to a result
    for code, text in added.items():
        metadata.add_tag(code, text)
    return replace(
        metadata.describe(scan),
        encoding=Encoding(own["colour"], own["range"][0], own["range"][1], tuple(own["extra_channels"])),
        alpha_is_declared=True,
        icc=base64.b64decode(own["icc_profile"]) or None,
        orientation=valid_orientation(own["orientation"]),
        resolution=Resolution.parse(*own["resolution"]) if own["resolution"] else None,
    )
