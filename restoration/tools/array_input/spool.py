"""The chunks of a Dask array, each in a file of its own.

Cutting them anew in memory, to fit the shards of a copy, makes Dask hold half of the array at once. Here no
chunk waits for another, and each is computed once.
"""

from dataclasses import dataclass
from itertools import accumulate, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

Place = tuple[slice, ...]  # each with its start and stop


@dataclass(frozen=True)
class Spool:
    folder: Path
    dtype: np.dtype
    chunks: tuple[tuple[int, ...], ...]  # their lengths along each axis

    @classmethod
    def of(cls, array: Any, folder: Path, client: Any) -> "Spool":
        """Compute the Dask `array` into the new `folder`: on `client`, or if that is None as Dask would."""
        folder.mkdir()
        spool = cls(folder, array.dtype, array.chunks)
        array.store(spool, lock=False, scheduler=client)
        return spool

    def __setitem__(self, place: Place, chunk: np.ndarray) -> None:
        np.save(self._path(place), chunk, allow_pickle=False)

    def __getitem__(self, place: Place) -> np.ndarray:
        out = np.empty([part.stop - part.start for part in place], self.dtype)
        for chunk in product(*map(_touching, self.chunks, place)):
            common = [
                slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(chunk, place, strict=True)
            ]
            out[_within(common, place)] = np.load(self._path(chunk), mmap_mode="r")[_within(common, chunk)]
        return out

    def _path(self, chunk: Place) -> Path:
        return self.folder / ("_".join(f"{part.start}-{part.stop}" for part in chunk) + ".npy")


def _touching(lengths: tuple[int, ...], wanted: slice) -> list[slice]:
    spans = pairwise(accumulate(lengths, initial=0))
    return [slice(start, stop) for start, stop in spans if max(start, wanted.start) < min(stop, wanted.stop)]


def _within(parts: list[slice], whole: Place) -> Place:
    return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(parts, whole, strict=True))
