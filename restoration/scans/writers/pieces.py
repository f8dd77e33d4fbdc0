"""The task of an export: one block of several images, with as many of its halvings as fill whole tiles.

What is left after the last halving is kept on disk, and makes part of a block of a later round.
"""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from restoration.paths import replacing
from restoration.scans.writers.draft import LARGEST_BLOCK, Draft
from restoration.scans.writers.tiff import TiffDraft
from restoration.windows import Window

Counts = dict[str, int]
# A window's samples by the name of each draft's file, and whatever is to be added up over all windows.
Source = Callable[[Window], tuple[dict[str, np.ndarray], Counts]]

_WIDEST_PIXEL = 16  # bytes; blocks of more bands than that are smaller


class Block(NamedTuple):
    level: int
    window: Window  # in that level's pixels


@dataclass(frozen=True)
class Encoder:
    """Leaves a piece for each block: a line of JSON, and then the compressed tiles that are to be joined.

    A piece appears when all else of its block is on the disk, and so records that the block is done.
    """

    folder: Path  # of the drafts, which have one shape
    drafts: list[Draft]
    source: Source
    side: int  # px, of a block

    @classmethod
    def of(cls, folder: Path, drafts: list[Draft], source: Source, side: int | None = None) -> "Encoder":
        """`side` is a wish, which a Zarr's shards overrule."""
        if not all(isinstance(draft, TiffDraft) for draft in drafts):
            return cls(folder, drafts, source, LARGEST_BLOCK)
        wide = any(draft.channels * draft.dtype.itemsize > _WIDEST_PIXEL for draft in drafts)
        return cls(folder, drafts, source, side or LARGEST_BLOCK >> wide)

    @property
    def scratch(self) -> Path:
        return self.folder / "pieces"

    def blocks(self) -> list[Block]:
        """Round by round, and in each row by row."""
        levels = sorted({level for draft in self.drafts for level in self._first_levels(draft)})
        extent = self.drafts[0].extent
        return [Block(level, window) for level in levels for window in extent(level).tiles(self.side)]

    def __call__(self, block: Block) -> None:
        images, counts = self.source(block.window) if block.level == 0 else ({}, {})
        encoded: list[tuple[str, int, list[bytes]]] = []
        for draft in self._drafts_of(block):
            samples = self._gather(draft, block) if block.level else images[draft.path.name]
            samples = samples.reshape(*block.window.shape, draft.channels).astype(draft.dtype, copy=False)
            encoded += [(draft.path.name, *level) for level in self._encode(draft, block, samples)]
        runs = [(name, level, [len(tile) for tile in tiles]) for name, level, tiles in encoded if tiles]
        with replacing(self.piece(block), contested=True) as file:
            file.write(json.dumps({"counts": counts, "runs": runs}).encode() + b"\n")
            file.writelines(tile for *_, tiles in encoded for tile in tiles)

    def piece(self, block: Block) -> Path:
        return self.scratch / f"{_name(block)}.piece"

    def is_done(self, block: Block) -> bool:
        try:
            with self.piece(block).open("rb") as file:
                size = sum(sum(sizes) for *_, sizes in read_heading(file)["runs"])
                return file.tell() + size == self.piece(block).stat().st_size
        except (FileNotFoundError, ValueError):
            return False

    def discard(self, block: Block) -> None:
        """Remove the piece of a block that is safely joined, and what it was made from."""
        self.piece(block).unlink(missing_ok=True)
        for draft in self._drafts_of(block) if block.level else ():
            for _, path in self._remainders(draft, block):
                path.unlink(missing_ok=True)

    def _first_levels(self, draft: Draft) -> range:
        return draft.levels[:: draft.levels_at_once(self.side)]

    def _drafts_of(self, block: Block) -> list[Draft]:
        return [draft for draft in self.drafts if block.level in self._first_levels(draft)]

    def _encode(self, draft: Draft, block: Block, samples: np.ndarray) -> Iterator[tuple[int, list[bytes]]]:
        level, window = block
        for _ in range(draft.levels_at_once(self.side)):
            yield level, draft.store(level, window, samples, self.scratch)
            if level == draft.levels[-1]:
                return
            level, window, samples = level + 1, window.reduced(1), draft.halved(samples)
        with replacing(self._remainder(draft, Block(level, window)), contested=True) as file:
            np.save(file, samples)

    def _gather(self, draft: Draft, block: Block) -> np.ndarray:
        samples = np.empty((*block.window.shape, draft.channels), draft.dtype)
        for part, path in self._remainders(draft, block):
            samples[part.within(block.window)] = np.load(path)
        return samples

    def _remainders(self, draft: Draft, block: Block) -> Iterator[tuple[Window, Path]]:
        for part in block.window.tiles(self.side >> draft.levels_at_once(self.side)):
            yield part, self._remainder(draft, Block(block.level, part))

    def _remainder(self, draft: Draft, block: Block) -> Path:
        return self.scratch / f"{draft.path.name}-{_name(block)}.npy"


def read_heading(piece: BinaryIO) -> dict[str, Any]:
    """Its "counts", and the "runs" of tiles that follow: each a draft's name, a level and their sizes."""
    return dict(json.loads(piece.readline()))


def _name(block: Block) -> str:
    return f"{block.level}_{block.window.top}_{block.window.left}"
