"""A sample from all over an image, which is the same whatever its format or layout."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from restoration.scans.raster import paste
from restoration.scans.scan import Scan
from restoration.windows import Window

_CELLS = 16  # a side
_SIDE = 64  # px, of the window in the middle of each cell
_READ_WHOLE = 2048**2  # px; a smaller image is read once, or each window would decode its tiles again


def sample_windows(shape: tuple[int, int]) -> list[Window]:
    """A grid of windows, row by row, over an image of (rows, columns). Up to 1024 px they cover all of it."""
    spans = []
    for length in shape:
        cells = min(-(-length // _SIDE), _CELLS)
        edges = [cell * length // cells for cell in range(cells + 1)]
        margins = [(start, end, max(end - start - _SIDE, 0)) for start, end in pairwise(edges)]
        spans.append([(start + spare // 2, end - (spare + 1) // 2) for start, end, spare in margins])
    return [Window(top, left, bottom, right) for top, bottom in spans[0] for left, right in spans[1]]


def read_windows(image: Scan, windows: list[Window]) -> Iterator[np.ndarray]:
    """The samples of each window. A file without random access is decoded once, as far as needed."""
    whole = Window.whole(image.shape)
    if not image.needs_staging and whole.area > _READ_WHOLE:
        yield from map(image.read, windows)
        return
    parts = [np.empty((*window.shape, image.channels), image.dtype) for window in windows]
    missing, done = [window.area for window in windows], 0
    for block, samples in image.blocks() if image.needs_staging else [(whole, image.read(whole))]:
        for index in range(done, len(windows)):
            paste(parts[index], windows[index], samples, block)
            missing[index] -= block.clipped(windows[index]).area
        while done < len(windows) and not missing[done]:
            yield parts[done]
            done += 1


def read_sample(image: Scan) -> Iterator[np.ndarray]:
    """The (rows, columns, channels) samples of each of `sample_windows`."""
    return read_windows(image, sample_windows(image.shape))
