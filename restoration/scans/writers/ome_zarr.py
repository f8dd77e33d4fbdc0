"""Writing OME-Zarr 0.5: sharded, with one writer for each shard."""

import base64
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.abc.buffer import Buffer
from zarr.codecs import BloscCodec

from restoration.paths import note_written, replacing
from restoration.scans.metadata import SOFTWARE, Tag
from restoration.scans.readers.zarrs import ATTRIBUTE, FORMAT_VERSION
from restoration.scans.scan import Scan
from restoration.scans.writers.draft import LARGEST_BLOCK, Draft
from restoration.scans.writers.linking import link_or_copy
from restoration.windows import Window

CHUNK, SHARD = 512, LARGEST_BLOCK
_CHANNEL_COLOURS = {"RGB": ("FF0000", "00FF00", "0000FF"), "CMYK": ("FF0000", "00FF00", "0000FF", "FFFFFF")}


class _DraftStore(zarr.storage.LocalStore):
    """Its files are on the disk once they have their names, and a kill leaves no others among them."""

    def __init__(self, root: Path, scratch: Path) -> None:
        super().__init__(root)
        self._scratch = scratch

    async def get(self, key: str, *arguments: Any, **options: Any) -> Buffer | None:
        """A shard is always written whole. So an earlier try's, which may be damaged, is never merged in."""
        return None if "/c/" in key else await super().get(key, *arguments, **options)

    async def set(self, key: str, value: Buffer) -> None:
        with replacing(self.root / key, contested=True, aside=self._scratch) as file:
            (self.root / key).parent.mkdir(parents=True, exist_ok=True)
            file.write(value.as_buffer_like())

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        """zarr keeps out a second writer by a hard link, which exFAT and SMB lack. A draft has only one."""
        if not await self.exists(key):
            await self.set(key, value)


class ZarrDraft(Draft):
    def levels_at_once(self, block: int) -> int:
        return 1

    def begin(self) -> None:
        group = zarr.create_group(_DraftStore(self.path, self.path.parent), zarr_format=3)
        for level in self.levels:
            shape = self.extent(level).shape
            rows, columns = (min(SHARD, -(-side // CHUNK) * CHUNK) for side in shape)
            group.create_array(
                str(level),
                shape=(self.channels, *shape),
                dtype=self.dtype,
                chunks=(1, CHUNK, CHUNK),
                shards=(self.channels, rows, columns),
                compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
                dimension_names=("c", "y", "x"),
            )
        like = self.like
        group.update_attributes({"ome": _ome(like, len(self.levels)), ATTRIBUTE: _own_attributes(like)})

    def store(self, level: int, window: Window, samples: np.ndarray, scratch: Path) -> list[bytes]:
        # Two writers of one shard would lose data without a word.
        assert window == window.aligned(SHARD).clipped(self.extent(level)) and max(window.shape) <= SHARD
        array = zarr.open_array(_DraftStore(self.path, scratch), path=str(level), mode="r+", zarr_format=3)
        array[(slice(None), *window.slices)] = np.ascontiguousarray(np.moveaxis(samples, 2, 0))
        shard = self.path / _shard(level, window)
        if shard.exists():  # zarr writes it on a thread of its own, and not at all if it holds only zeros
            note_written(shard)
        return []

    def reuse(self, earlier: Path | None, level: int, window: Window, scratch: Path) -> list[bytes]:
        shard = _shard(level, window)
        if earlier and (earlier / shard).exists():
            link_or_copy(earlier / shard, self.path / shard, scratch)
        return []

    def read(self, earlier: Path, level: int, window: Window) -> np.ndarray:
        array = zarr.open_array(zarr.storage.LocalStore(earlier, read_only=True), path=str(level), mode="r")
        return np.ascontiguousarray(np.moveaxis(np.asarray(array[(slice(None), *window.slices)]), 0, 2))


def _shard(level: int, window: Window) -> str:
    return f"{level}/c/0/{window.top // SHARD}/{window.left // SHARD}"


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
            **({"label": like.bands[index]} if like.bands else {}),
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
        "artist": like.tags.get(Tag.ARTIST, b"").decode(errors="replace"),
        "copyright": like.tags.get(Tag.COPYRIGHT, b"").decode(errors="replace"),
        "software": SOFTWARE,
        "colour": like.colour,
        "range": [like.encoding.low, like.encoding.high],
        "extra_channels": list(like.encoding.extras),
        "icc_profile": base64.b64encode(like.icc or b"").decode(),
        "orientation": like.orientation,
        "resolution": [*resolution.reduced(1), resolution.unit] if resolution else None,
        "tiff_tags": {str(code): base64.b64encode(value).decode() for code, value in like.tags.items()},
    }
