"""Opening Zarr 2 and 3 arrays and OME-Zarr images."""

import base64
import importlib
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from restoration.errors import InputError
from restoration.samples import value_range
from restoration.scans import raster
from restoration.scans.colour.encoding import UNASSOCIATED, Encoding, space_of
from restoration.scans.metadata import Resolution, micrometres, valid_orientation
from restoration.scans.raster import Block, Raster, damaged, file_state, reading
from restoration.scans.scan import Scan, grey_ramp
from restoration.windows import Window

ATTRIBUTE = "restoration"  # holds what OME-Zarr has no place for
FORMAT_VERSION = 1
_LONGEST_QUICK_CHUNK = 2048  # px a side; a window of longer chunks decodes far more than itself
_LEAST_CHUNK = 32 * 32  # px; to read a smaller one takes longer than to restore it
_FEW_CHUNKS = 10_000  # so many may be of any size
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
    axes = _axes(path, array, _axis_names(multiscale.get("axes", [])))
    sizes = dict(zip(axes, array.shape, strict=True))
    bilevel = array.dtype == bool
    dtype = np.dtype(np.uint8) if bilevel else array.dtype.newbyteorder("=")
    pixels = _ZarrRaster(path / array.path, (sizes["y"], sizes["x"]), sizes.get("c", 1), dtype, axes)
    raster.check_decode_size(path, 2 * int(np.prod(array.chunks)) * dtype.itemsize, "a chunk")
    _check_chunks(path, pixels)
    # Outside OME-Zarr, an array with its channels last is laid out as a PNG is.
    extras = (UNASSOCIATED,) if pixels.channels in (2, 4) and axes.endswith("c") else ()
    scan = Scan(
        path,
        pixels,
        Encoding(space_of(pixels.channels - len(extras)), *value_range(np.empty(0, dtype)), extras),
        palette=grey_ramp(1) if bilevel else None,
        resolution=_resolution(path, multiscale, axes, warnings),
        warnings=tuple(warnings),
        alpha_is_declared=False,
    )
    own = root.attrs.get(ATTRIBUTE)
    return _with_own_attributes(scan, own) if isinstance(own, dict) else scan


def _check_chunks(path: Path, pixels: _ZarrRaster) -> None:
    rows, columns = map(min, pixels.chunk, pixels.shape)
    count = math.prod(-(-side // chunk) for side, chunk in zip(pixels.shape, pixels.chunk, strict=True))
    if rows * columns < _LEAST_CHUNK and count > _FEW_CHUNKS:
        raise InputError(
            f"{path} is stored in {count:,} chunks of {columns} x {rows} px, below the limit of "
            f"{_LEAST_CHUNK:,} pixels a chunk; save it with chunks of about 512 x 512."
        )


def _axis_names(axes: list[Any]) -> list[str]:
    """OME-Zarr's axes go by their type, and may have any name. The last two in space are y and x."""
    names = [str(axis["name"] if isinstance(axis, dict) else axis).lower() for axis in axes]
    types = [axis.get("type") if isinstance(axis, dict) else None for axis in axes]
    space = [index for index, kind in enumerate(types) if kind == "space"]
    if len(space) >= 2 and not {"x", "y"} <= set(names):
        names = ["" if kind == "space" else name for name, kind in zip(names, types, strict=True)]
        names[space[-2]], names[space[-1]] = "y", "x"
    return ["c" if kind == "channel" else name for name, kind in zip(names, types, strict=True)]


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
        steps = multiscale["datasets"][0]["coordinateTransformations"]
        steps = steps + (multiscale.get("coordinateTransformations") or [])
        scale = np.prod([step["scale"] for step in steps if step["type"] == "scale"], axis=0)
        sizes = [
            (float(scale[index]), str(multiscale["axes"][index]["unit"])) for index in map(axes.index, "xy")
        ]
    except (KeyError, TypeError, IndexError):
        return None
    resolution = Resolution.of_pixel(*(micrometres(*size) for size in sizes))
    if not resolution and sizes[0][0] != 1:
        warnings.append(
            f"{path.name} has pixels of {sizes[0][0]:g} {sizes[0][1]}, which is no scale; give --scale."
        )
    return resolution


def _with_own_attributes(scan: Scan, own: dict[str, Any]) -> Scan:
    if own["format_version"] > FORMAT_VERSION:
        raise InputError(f"{scan.path} was written by a newer version of this program; upgrade to read it.")
    return replace(
        scan,
        encoding=Encoding(own["colour"], own["range"][0], own["range"][1], tuple(own["extra_channels"])),
        alpha_is_declared=True,
        icc=base64.b64decode(own["icc_profile"]) or None,
        orientation=valid_orientation(own["orientation"]),
        resolution=Resolution.parse(*own["resolution"]) if own["resolution"] else None,
        tags={int(code): base64.b64decode(value) for code, value in own["tiff_tags"].items()},
    )
