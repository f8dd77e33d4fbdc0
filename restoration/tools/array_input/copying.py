"""Makes a scan on disk of an array that may be larger than memory.

Tasks carry paths, and a run knows its scan by a checksum, so an array without a file of its own gets one.
"""

import logging
import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from restoration.errors import InputError, RunError
from restoration.paths import remove
from restoration.pipeline.arrays import extra_channels
from restoration.pipeline.disk import amount, free_space
from restoration.pipeline.folder.layout import check_folder
from restoration.pipeline.folder.ledger import checksum
from restoration.pipeline.folder.run_folder import RunFolder
from restoration.pipeline.workers.tasks import is_disk_full
from restoration.samples import value_range
from restoration.scans import open_scan
from restoration.scans.colour.encoding import space_of
from restoration.scans.raster import check_size
from restoration.settings.run import OutputSettings
from restoration.tools.array_input.spool import Spool
from restoration.windows import Window

log = logging.getLogger("restoration")
COPY = "source.zarr"
_CHUNK, _SHARD = 512, 2048  # px
_OURS = "copy_of_array"  # the attribute that marks a copy, which may be replaced


def scan_of_array(
    array: Any,
    out: Path,
    output: OutputSettings,
    *,
    channel_axis: int | None,
    alpha: bool,
    client: Any,
) -> Path:
    """The array's own folder, or else a copy in `out`. `channel_axis` counts from 0; `client` may be None."""
    axes = ["y", "x"]
    if channel_axis is not None:
        axes.insert(channel_axis, "c")
    sizes = {"c": 1} | dict(zip(axes, array.shape, strict=True))
    shape, extras = (sizes["y"], sizes["x"]), extra_channels(sizes["c"], alpha)
    if own := _own_folder(array, shape, sizes["c"], extras):
        return own
    folder = RunFolder(out)
    copy, scratch = folder.path.absolute() / COPY, folder.path.absolute() / f".{COPY}.partial"
    dtype, lazy = np.dtype(array.dtype), hasattr(array, "dask") and hasattr(array, "store")
    check_size(copy, shape, sizes["c"])
    _check_place(copy, (2 if lazy else 1) * math.prod(array.shape) * dtype.itemsize, output)
    with folder.locked(), _emptied(scratch):
        log.info("Copying the array to %s.", copy)
        source = Spool.of(array, scratch / "chunks", client) if lazy else array
        _write(source, _created(scratch / COPY, axes, sizes, dtype, extras), axes, sizes)
        _take_in(scratch / COPY, copy, folder, output)
    return copy


@contextmanager
def _emptied(scratch: Path) -> Iterator[None]:
    try:
        remove(scratch)
        scratch.mkdir()
        yield
    except Exception as error:
        if is_disk_full(error):
            raise RunError(
                f"The disk of {scratch.parent} is full; free some space, and call again."
            ) from error
        raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)  # after a failure, a worker may still be writing there


def _own_folder(array: Any, shape: tuple[int, int], channels: int, extras: tuple[int, ...]) -> Path | None:
    """Where a Zarr array lies on disk, if a reader would take it there as the caller means it."""
    import zarr

    if not isinstance(array, zarr.Array) or not isinstance(array.store, zarr.storage.LocalStore):
        return None
    with suppress(InputError):
        scan = open_scan(array.store.root / array.path, curve="srgb", exposure=0)
        if (scan.shape, scan.channels, scan.encoding.extras) == (shape, channels, extras):
            return scan.path
    return None


def _check_place(copy: Path, size: int, output: OutputSettings) -> None:
    import zarr

    check_folder(copy.parent, {})
    ours = not copy.exists()
    with suppress(OSError, ValueError):
        ours = ours or _OURS in zarr.open_array(copy, mode="r").attrs
    if not ours:
        raise InputError(
            f"{copy} was not written by this program, which never replaces such a file; "
            "move it away, or choose another folder."
        )
    if output.check_disk and size > (free := free_space(copy)):
        raise InputError(
            f"A copy of the array needs up to {amount(size)} in {copy.parent}, and {amount(free)} is free; "
            "free some, choose another disk, or give check_disk=False to try all the same."
        )


def _created(
    path: Path, axes: list[str], sizes: dict[str, int], dtype: np.dtype, extras: tuple[int, ...]
) -> Any:
    """An empty Zarr array that says what its channels are, as a result does."""
    import zarr

    from restoration.scans.readers.zarrs import ATTRIBUTE

    described: dict[str, Any] = {
        "format_version": 1,
        "colour": space_of(sizes["c"] - len(extras)),
        "range": list(value_range(np.empty(0, dtype))),
        "extra_channels": list(extras),
        "icc_profile": "",
        "orientation": 1,
        "resolution": None,
        "tiff_tags": {},
    }
    return zarr.create_array(
        zarr.storage.LocalStore(path),
        shape=tuple(sizes[axis] for axis in axes),
        dtype=dtype.newbyteorder("="),
        chunks=tuple(sizes["c"] if axis == "c" else _CHUNK for axis in axes),
        shards=tuple(sizes["c"] if axis == "c" else _SHARD for axis in axes),
        compressors=zarr.codecs.ZstdCodec(level=1),  # Blosc's threads would give other bytes each time
        dimension_names=axes,
        attributes={ATTRIBUTE: described, _OURS: True},
    )


def _write(array: Any, target: Any, axes: list[str], sizes: dict[str, int]) -> None:
    for window in Window.whole((sizes["y"], sizes["x"])).tiles(_SHARD):
        parts = {"y": window.slices[0], "x": window.slices[1], "c": slice(0, sizes["c"])}
        place = tuple(parts[axis] for axis in axes)
        target[place] = np.asarray(array[place])


def _take_in(draft: Path, copy: Path, folder: RunFolder, output: OutputSettings) -> None:
    if folder.has_work() and not output.overwrite and folder.ledger.facts.get("scan") != checksum(draft):
        raise InputError(
            f"{folder.path} holds another job: its scan is not this array; "
            "choose another folder, or give overwrite=True."
        )
    remove(copy)
    draft.replace(copy)
