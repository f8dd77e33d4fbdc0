"""Writing OME-Zarr 0.5: sharded, with one writer for each shard."""

import base64
from collections import deque
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.abc.buffer import Buffer
from zarr.codecs import BloscCodec

from restoration.scans.metadata import SOFTWARE, Tag
from restoration.scans.readers.zarrs import ATTRIBUTE, FORMAT_VERSION
from restoration.scans.scan import Scan
from restoration.scans.writers.pyramid import Level
from restoration.windows import Window

CHUNK, SHARD = 512, 2048
_CHANNEL_COLOURS = {"RGB": ("FF0000", "00FF00", "0000FF"), "CMYK": ("FF0000", "00FF00", "0000FF", "FFFFFF")}


class _StoreWithoutLinks(zarr.storage.LocalStore):
    """zarr keeps out a second writer by a hard link, which exFAT and SMB lack. A draft has only one."""

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        if not await self.exists(key):
            await self.set(key, value)


def write_zarr(path: Path, levels: Iterable[Level], like: Scan) -> None:
    group = zarr.create_group(_StoreWithoutLinks(path), zarr_format=3)
    count = 0
    for count, level in enumerate(levels, start=1):
        rows, columns = (min(SHARD, -(-side // CHUNK) * CHUNK) for side in level.shape)
        array = group.create_array(
            str(count - 1),
            shape=(level.channels, *level.shape),
            dtype=level.dtype,
            chunks=(1, CHUNK, CHUNK),
            shards=(level.channels, rows, columns),
            compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
            dimension_names=("c", "y", "x"),
        )
        deque(level.map(partial(_write_shard, array), SHARD), maxlen=0)
    group.update_attributes({"ome": _ome(like, count), ATTRIBUTE: _own_attributes(like)})


def _write_shard(array: zarr.Array, window: Window, samples: np.ndarray) -> None:
    # Two writers of one shard would lose data without a word.
    assert window.top % SHARD == 0 and window.left % SHARD == 0 and max(window.shape) <= SHARD
    array[(slice(None), *window.slices)] = np.ascontiguousarray(np.moveaxis(samples, 2, 0))


def _ome(like: Scan, levels: int) -> dict[str, Any]:
    unit = {"unit": "micrometer"} if like.pixel_size_um else {}
    aspect = float(like.resolution.x / like.resolution.y) ** 0.5 if like.resolution else 1.0
    size = np.array((aspect, 1 / aspect)) * (like.pixel_size_um or 1.0)
    datasets = [
        {
            "path": str(level),
            "coordinateTransformations": [
                {"type": "scale", "scale": [1.0, *(size * 2**level).tolist()]},
                {"type": "translation", "translation": [0.0, *(size * (2**level - 1) / 2).tolist()]},
            ],
        }
        for level in range(levels)
    ]
    axes = [{"name": "c", "type": "channel"}, *({"name": name, "type": "space", **unit} for name in "yx")]
    multiscale = {"name": "Virtual restoration", "axes": axes, "datasets": datasets, "type": "mean"}
    return {"version": "0.5", "multiscales": [multiscale], "omero": {"channels": _channels(like)}}


def _channels(like: Scan) -> list[dict[str, Any]]:
    """How a viewer is to show each channel."""
    encoding, colours = like.encoding, _CHANNEL_COLOURS.get(like.colour, ("FFFFFF",))
    return [
        {
            "color": colours[index] if index < len(colours) else "FFFFFF",
            "active": index < min(len(colours), 3),
            "inverted": like.colour in ("min-is-white", "CMYK"),
            "window": {
                "min": encoding.low,
                "max": encoding.high,
                "start": encoding.low,
                "end": encoding.high,
            },
        }
        for index in range(like.channels)
    ]


def _own_attributes(like: Scan) -> dict[str, Any]:
    resolution = like.resolution
    return {
        "format_version": FORMAT_VERSION,
        "description": like.tags[Tag.DESCRIPTION].decode(errors="replace"),
        "software": SOFTWARE,
        "colour": like.colour,
        "range": [like.encoding.low, like.encoding.high],
        "extra_channels": list(like.encoding.extras),
        "icc_profile": base64.b64encode(like.icc or b"").decode(),
        "orientation": like.orientation,
        "resolution": [*resolution.reduced(1), resolution.unit] if resolution else None,
        "tiff_tags": {str(code): base64.b64encode(value).decode() for code, value in like.tags.items()},
    }
