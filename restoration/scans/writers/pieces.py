"""The task of an export: one block of several images, with as many of its halvings as fill whole tiles."""

import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from imagecodecs import deflate_crc32

from restoration.paths import are_intact, file_checksums, recording_writes, replacing
from restoration.pyramids import PyramidBuilder, read_remainder
from restoration.scans.writers.draft import LARGEST_BLOCK, Draft
from restoration.scans.writers.tiff import TiffDraft
from restoration.windows import Window

Counts = dict[str, int]
# A window's samples by the name of each draft's file, and whatever is to be added up over all windows.
Source = Callable[[Window], tuple[dict[str, np.ndarray], Counts]]

_CRC_BYTES = 4
_WIDEST_PIXEL = 16  # bytes; blocks of more bands than that are smaller


class Block(NamedTuple):
    level: int
    window: Window  # in that level's pixels


class Earlier(NamedTuple):
    """A finished file of a draft's layout, which has the draft's pixels but for some windows."""

    path: Path | None  # None stands for one of zeros, without a pyramid
    changed: list[Window]


@dataclass(frozen=True)
class Encoder:
    """Leaves a piece for each block: a line of JSON, and then the compressed tiles that are to be joined.

    A piece appears when all else of its block is on the disk, and so records that the block is done. It
    has the checksums of its tiles, and of the other files that the task wrote.
    """

    folder: Path  # of the drafts, which have one shape
    drafts: list[Draft]
    source: Source
    side: int  # px, of a block
    # By a draft's name: the file from which it takes its blocks, and the blocks that it does not take.
    earlier: Mapping[str, tuple[Path | None, frozenset[Block]]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        folder: Path,
        drafts: list[Draft],
        source: Source,
        side: int | None = None,
        earlier: Mapping[str, Earlier] | None = None,
    ) -> "Encoder":
        """`side` is a wish, which a Zarr's shards overrule. `earlier` goes by the drafts' names."""
        wide = any(draft.channels * draft.dtype.itemsize > _WIDEST_PIXEL for draft in drafts)
        is_free = all(isinstance(draft, TiffDraft) for draft in drafts)
        side = (side or LARGEST_BLOCK >> wide) if is_free else LARGEST_BLOCK
        reused = {
            draft.path.name: (file.path, _blocks_over(file.changed, draft, side))
            for draft in drafts
            if (file := (earlier or {}).get(draft.path.name))
        }
        return cls(folder, drafts, source, side, reused)

    @property
    def scratch(self) -> Path:
        return self.folder / "pieces"

    def blocks(self) -> list[Block]:
        """Round by round, and in each row by row."""
        levels = sorted({level for draft in self.drafts for level in self._builder(draft).rounds})
        extent = self.drafts[0].extent
        return [Block(level, window) for level in levels for window in extent(level).tiles(self.side)]

    def is_due(self, block: Block) -> bool:
        """Whether the block needs a task, and leaves a piece. If not, all of it is `reused`."""
        return any(self._is_new(draft, block) for draft in self._drafts_of(block))

    def reused(self, block: Block) -> Iterator[tuple[str, int, list[bytes]]]:
        """On the driver: each draft's name, level and compressed tiles, as far as earlier files have them."""
        for draft in (draft for draft in self._drafts_of(block) if not self._is_new(draft, block)):
            name, last = draft.path.name, block.level + draft.levels_at_once(self.side)
            for level in draft.levels[block.level : last]:
                window = block.window.reduced(level - block.level)
                yield name, level, draft.reuse(self.earlier[name][0], level, window, self.scratch)

    def __call__(self, block: Block) -> None:
        images, counts = self.source(block.window) if block.level == 0 else ({}, {})
        encoded: list[tuple[str, int, list[bytes]]] = []
        with recording_writes() as written:
            for draft in (draft for draft in self._drafts_of(block) if self._is_new(draft, block)):
                samples = self._gathered(draft, block) if block.level else images[draft.path.name]
                samples = samples.reshape(*block.window.shape, draft.channels).astype(draft.dtype, copy=False)
                encoded += [(draft.path.name, *level) for level in self._encode(draft, block, samples)]
        runs = [(name, level, [len(tile) for tile in tiles]) for name, level, tiles in encoded if tiles]
        heading = json.dumps({"counts": counts, "runs": runs, "files": file_checksums(written, self.folder)})
        parts, crc = [heading.encode() + b"\n", *(tile for *_, tiles in encoded for tile in tiles)], 0
        with replacing(self.piece(block), contested=True) as file:
            for part in parts:
                file.write(part)
                crc = deflate_crc32(part, crc)
            file.write(crc.to_bytes(_CRC_BYTES))

    def piece(self, block: Block) -> Path:
        return self.scratch / f"{_name(block)}.piece"

    def read_piece(self, block: Block) -> tuple[dict[str, Any], memoryview] | None:
        """Its heading and its tiles; None if it is missing or damaged.

        The heading has the source's "counts", the checksums of the other "files", and the "runs" of tiles:
        each a draft's name, a level and the tiles' sizes.
        """
        try:
            data = self.piece(block).read_bytes()
        except FileNotFoundError:
            return None
        content, start = memoryview(data)[:-_CRC_BYTES], data.find(b"\n") + 1
        crc = deflate_crc32(content)  # type: ignore[arg-type]
        if not start or crc.to_bytes(_CRC_BYTES) != data[-_CRC_BYTES:]:
            return None
        return json.loads(data[:start]), content[start:]

    def is_done(self, block: Block) -> bool:
        """Whether an earlier try has left all of the block's files, undamaged."""
        piece = self.read_piece(block)
        return piece is not None and are_intact(piece[0]["files"], self.folder)

    def sources(self, block: Block) -> list[Path]:
        """The remainders that a block of a later round is made from."""
        builders = map(self._builder, self._drafts_of(block))
        return [path for builder in builders for path in builder.remainders(*block).values()]

    def _builder(self, draft: Draft) -> PyramidBuilder:
        at_once = draft.levels_at_once(self.side)
        return PyramidBuilder(
            self.scratch, draft.path.name, draft.shape, draft.levels[-1], self.side, at_once
        )

    def _drafts_of(self, block: Block) -> list[Draft]:
        return [draft for draft in self.drafts if block.level in self._builder(draft).rounds]

    def _is_new(self, draft: Draft, block: Block) -> bool:
        return draft.path.name not in self.earlier or block in self.earlier[draft.path.name][1]

    def _gathered(self, draft: Draft, block: Block) -> np.ndarray:
        """A block of a later round. Reused blocks leave no remainder; the earlier file has those pixels."""
        builder, (earlier, _) = self._builder(draft), self.earlier.get(draft.path.name, (None, None))
        if earlier is None:
            return builder.gather(*block)["samples"]
        samples, level = draft.read(earlier, *block), block.level - builder.levels_at_once
        for part, path in builder.remainders(*block).items():
            below = Window(*(side << builder.levels_at_once for side in part)).clipped(draft.extent(level))
            if self._is_new(draft, Block(level, below)):
                samples[part.within(block.window)] = read_remainder(path)["samples"]
        return samples

    def _encode(self, draft: Draft, block: Block, samples: np.ndarray) -> Iterator[tuple[int, list[bytes]]]:
        levels = self._builder(draft).levels(
            *block, {"samples": samples}, lambda planes: {"samples": draft.halved(planes["samples"])}
        )
        for level, window, planes in levels:
            yield level, draft.store(level, window, planes["samples"], self.scratch)


def _blocks_over(windows: list[Window], draft: Draft, side: int) -> frozenset[Block]:
    """The blocks, of every level, that hold a pixel of these windows of level 0."""
    inside = [part for window in windows if (part := window.clipped(draft.extent(0))).area]
    return frozenset(
        Block(level, block.clipped(draft.extent(level)))
        for level in draft.levels
        for window in inside
        for block in window.reduced(level).aligned(side).tiles(side)
    )


def _name(block: Block) -> str:
    return f"{block.level}_{block.window.top}_{block.window.left}"
