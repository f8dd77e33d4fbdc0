"""A picture on the disk. It is drawn in blocks, as a scan is best read, and written out in rows."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from restoration.tools.figure.colour import Space
from restoration.tools.figure.formats import Picture
from restoration.windows import Window

_STRIP = 2**21  # bytes


def gathered(
    blocks: Iterable[tuple[Window, np.ndarray]], shape: tuple[int, int], space: Space, path: Path
) -> Picture:
    """From windows and their samples, of which later ones cover earlier ones. `path` is for scratch."""
    pixel = 3 * np.dtype(space.dtype).itemsize
    with path.open("wb") as file:
        for window, samples in blocks:
            for row, line in enumerate(np.ascontiguousarray(samples), window.top):
                file.seek((row * shape[1] + window.left) * pixel)
                file.write(line.data)
    rows = max(_STRIP // (shape[1] * pixel), 1)

    def strips() -> Iterator[np.ndarray]:
        with path.open("rb") as file:
            while data := file.read(rows * shape[1] * pixel):
                yield np.frombuffer(data, space.dtype).reshape(-1, shape[1], 3)

    return Picture(shape, space.dtype, space.icc, strips(), rows)
