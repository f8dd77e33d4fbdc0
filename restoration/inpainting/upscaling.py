"""Single-image super-resolution from self-similar patches (Ružić's thesis, 3.4).

A pixel is taken to be the mean of the finer pixels that it covers.

Departures from the published method:
- A small detail has too few patches, so they are matched without their mean, and also turned, mirrored and
  negated. A megapixel has too many, so the search is approximate, among at most 40,000 parents.
- A parent gives only the detail that reducing and enlarging it would lose. Raw pixels do more harm to soft
  passages.
- In place of kernel regression, 45 % of that detail is kept before back-projection. With all of it, many
  passages come out less accurate than by bicubic interpolation. Very smooth ones still can.
"""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from scipy.spatial import KDTree

from restoration.errors import InputError
from restoration.mrf import PairwiseGraph, infer
from restoration.windows import Window

_STAGES = {2: (2,), 3: (3,), 4: (2, 2)}
_LABELS = 10
_SIGMA_EVIDENCE, _SIGMA_OVERLAP = 0.1, 0.5  # eq. 3.15 and 3.16
_TILE, _HALO = 96, 4  # px of the input whose field is solved at once
_BACK_PROJECTIONS = 8
_MOST_PARENTS = 40_000
_DETAIL_SHARE = 0.45  # the share of the parents' detail that is kept: on average the rest is wrong


def upscale(image: np.ndarray, factor: int) -> np.ndarray:
    """Enlarge an image, with detail inferred from its own coarser detail.

    Parameters
    ----------
    image : ndarray of float32, (rows, columns, C)
        A unit image. Detail is made for the mean of the channels; colour differences are interpolated.
    factor : int
        2, 3 or 4.

    Returns
    -------
    ndarray of float32, (factor * rows, factor * columns, C)
    """
    if factor not in _STAGES:
        raise InputError(f"A picture cannot be enlarged {factor} times; choose a factor of 2, 3 or 4.")
    image = np.asarray(image, np.float32)
    for zoom in _STAGES[factor]:
        grey, larger = image.mean(axis=2), _back_projected(image, zoom)
        if min(grey.shape) >= 4 * zoom:
            larger += _DETAIL_SHARE * _from_parents(grey, zoom)[..., None]
        image = _back_projected(image, zoom, larger)
    return image


def _back_projected(image: np.ndarray, zoom: int, larger: np.ndarray | None = None) -> np.ndarray:
    """`larger`, by default the bicubic enlargement, corrected until it reduces to `image` (eq. 3.12)."""
    larger = _resized(image, zoom, cv2.INTER_CUBIC) if larger is None else larger
    for _ in range(_BACK_PROJECTIONS):
        larger += _resized(image - _resized(larger, 1 / zoom, cv2.INTER_AREA), zoom, cv2.INTER_CUBIC)
    return larger


def _lost_detail(grey: np.ndarray, zoom: int) -> np.ndarray:
    """What reducing and enlarging takes from `grey`, for each shift of the grid: (zoom, zoom, *shape)."""
    lost = np.zeros((zoom, zoom, *grey.shape), np.float32)
    for y, x in np.ndindex(zoom, zoom):
        part = np.s_[y : len(grey) - (len(grey) - y) % zoom, x : grey.shape[1] - (grey.shape[1] - x) % zoom]
        smooth = _back_projected(_resized(grey[part][..., None], 1 / zoom, cv2.INTER_AREA), zoom)
        lost[y, x][part] = grey[part] - smooth[..., 0]
    return lost


class _Parents:
    """Patches of 3 `zoom` px, to be found by their likeness to a 3 x 3 patch once they are reduced."""

    def __init__(self, grey: np.ndarray, zoom: int) -> None:
        patches = sliding_window_view(grey, (3 * zoom,) * 2)
        rows, columns = patches.shape[:2]
        chosen = np.random.default_rng(0).permutation(rows * columns)[:_MOST_PARENTS]
        y, x = divmod(chosen, columns)
        parents = patches[y, x]
        parents -= parents.mean(axis=(1, 2), keepdims=True)
        # Flat paint has one patch many times over, which would make the tree useless.
        reduced = parents.reshape(-1, 3, zoom, 3, zoom).mean(axis=(2, 4))
        distinct = np.unique(
            np.rint(reduced * 4096).astype(np.int16).reshape(-1, 9).view("V18"), return_index=True
        )[1]
        details = sliding_window_view(_lost_detail(grey, zoom), (3 * zoom,) * 2, axis=(2, 3))
        self._details = _variants(details[y % zoom, x % zoom, y, x][distinct])
        self._tree = KDTree(_variants(reduced[distinct]).reshape(-1, 9), balanced_tree=False)

    def candidates(self, patches: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For `patches` (..., 9), the SSD of each label, and the detail that its parent adds."""
        means = patches.mean(axis=-1, keepdims=True)
        distances, found = self._tree.query(patches - means, _LABELS, eps=2)
        return distances**2, self._details[found]


def _variants(patches: np.ndarray) -> np.ndarray:
    """Sixteen variants of each patch: its four rotations, mirrored or not, and negated or not."""
    for change in (np.negative, np.matrix_transpose, np.fliplr, lambda stack: stack[..., ::-1]):
        patches = np.concatenate([patches, change(patches)])
    return patches


def _from_parents(grey: np.ndarray, zoom: int) -> np.ndarray:
    """The detail of one parent for each pixel, chosen by NCMP, and averaged where they overlap."""
    parents, whole = _Parents(grey, zoom), Window.whole(grey.shape)
    patches = sliding_window_view(np.pad(grey, 1, mode="edge"), (3, 3))
    sums = np.zeros((whole.bottom + 2, zoom, whole.right + 2, zoom), np.float32)
    for tile in whole.tiles(_TILE):
        around = tile.grown(_HALO).clipped(whole)
        ssd, labels = parents.candidates(patches[around.slices].reshape(*around.shape, 9))
        best = infer(_field(ssd, labels, zoom), "ncmp", iterations=_HALO).reshape(around.shape)
        chosen = labels[*np.indices(around.shape), best][tile.within(around)]
        pieces = chosen.reshape(*tile.shape, 3, zoom, 3, zoom).transpose(2, 4, 0, 3, 1, 5)
        for y, x in np.ndindex(3, 3):
            sums[tile.top + y : tile.bottom + y, :, tile.left + x : tile.right + x] += pieces[y, x]
    counts = 9 * ndimage.uniform_filter(np.ones_like(grey), 3, mode="constant")
    return (sums[1:-1, :, 1:-1] / counts[:, None, :, None]).reshape(whole.bottom * zoom, -1)


def _field(ssd: np.ndarray, labels: np.ndarray, zoom: int) -> PairwiseGraph:
    """`labels` is (rows, columns, label, y, x); a node's neighbours lie `zoom` finer pixels away."""
    nodes = np.arange(ssd.shape[0] * ssd.shape[1]).reshape(ssd.shape[:2])
    pairs = (nodes[:-1], nodes[1:]), (nodes[:, :-1], nodes[:, 1:])
    edges = np.concatenate([np.stack(pair, axis=-1).reshape(-1, 2) for pair in pairs])
    down = _overlap_ssd(labels[:-1, :, :, zoom:], labels[1:, :, :, :-zoom])
    across = _overlap_ssd(labels[:, :-1, :, :, zoom:], labels[:, 1:, :, :, :-zoom])
    costs = (ssd.reshape(-1, _LABELS).T / (2 * _SIGMA_EVIDENCE**2)).astype(np.float32, order="C")
    return PairwiseGraph(costs, edges, np.concatenate([down, across]) / (2 * _SIGMA_OVERLAP**2))


def _overlap_ssd(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    a, b = (part.reshape(-1, _LABELS, part.shape[-2] * part.shape[-1]) for part in (first, second))
    a, b = a - b[:, :1], b - b[:, :1]  # or float32 would lose small differences in the expansion below
    return np.vecdot(a, a)[:, :, None] + np.vecdot(b, b)[:, None] - 2 * (a @ b.mT)


def _resized(image: np.ndarray, zoom: float, interpolation: int) -> np.ndarray:
    size = round(image.shape[1] * zoom), round(image.shape[0] * zoom)
    planes = [cv2.resize(plane, size, interpolation=interpolation) for plane in np.moveaxis(image, 2, 0)]
    return np.stack(planes, axis=2)
