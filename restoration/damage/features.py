"""What the learner sees of each pixel: colour, local contrast and roughness, and the encoder's tokens.

Features are computed in blocks on a lattice that starts at the picture's corner. So they depend neither on
the window that is asked for nor on the examples, and can be cached.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from cachetools import LRUCache

from restoration.windows import Window

ReadViews = Callable[[Window], Sequence[np.ndarray]]  # a window's view of the scan, then of each companion
Encode = Callable[[np.ndarray, int, int], np.ndarray]  # as `encoder.tokens.Encoder`

STEP = 2  # px between the samples of the colour features
PASSAGE = slice(-3, None)  # of the colour features: the scan's mean colour over about 100 px
_BLURS = (1, 2, 4, 8, 16)  # samples
_CONTRASTS = ((1, 4), (2, 8), (4, 16), (1, 16))  # pairs of blurs, whose difference is a feature
_COLOUR_BLOCK, _COLOUR_MARGIN = 224, 48  # samples
_TOKEN_BLOCK, _TOKEN_MARGIN = 28, 2  # tokens
_TOKEN_SIDE, _FINE_TOKEN_SIDE = 16, 8  # px
_SMALL = 800**2  # px: a smaller picture gets the finer tokens
_CONTEXT = 4  # times the side of a token, for the second layer of tokens
_NOISE = 0.002  # of the unit scale; less roughness means nothing
_CACHE_BYTES = 256 * 2**20


def _token_side(area: Window) -> int:
    """The px that a token covers, for a picture of this `area`."""
    return _FINE_TOKEN_SIDE if area.area < _SMALL else _TOKEN_SIDE


class Layer(NamedTuple):
    """One kind of feature, sampled on a grid of its own."""

    step: int  # px between its samples
    block: int  # samples along the side of a block
    margin: int  # samples around a block that are read with it
    is_tokens: bool


class Features:
    """The features of one picture, computed as they are needed. It is for one thread at a time.

    Parameters
    ----------
    read : callable
        Gives the views of any window of `area`.
    area : Window
        The whole picture, from (0, 0).
    encode : callable, optional
        The pretrained encoder. Without it there are only colour features.
    cache_bytes : int
        Of blocks that are kept. A megapixel takes 40 MB or so.
    """

    def __init__(
        self, read: ReadViews, area: Window, encode: Encode | None, cache_bytes: int = _CACHE_BYTES
    ) -> None:
        self.area, self._read, self._encode = area, read, encode
        sides = (_token_side(area), _CONTEXT * _token_side(area)) if encode else ()
        colours = Layer(STEP, _COLOUR_BLOCK, _COLOUR_MARGIN, is_tokens=False)
        self.layers = (colours, *(Layer(side, _TOKEN_BLOCK, _TOKEN_MARGIN, is_tokens=True) for side in sides))
        self._blocks: LRUCache = LRUCache(cache_bytes, getsizeof=lambda block: block.nbytes)

    @property
    def reach(self) -> int:
        """The px around a pixel that its features may depend on."""
        return max(layer.step * (layer.block + layer.margin + 1) for layer in self.layers)

    def at(self, layer: Layer, points: np.ndarray) -> np.ndarray:
        """float32 (n, features): the layer, interpolated at `points` (n, 2) of rows and columns."""
        last = np.array(self._grid(layer).shape) - 1
        places = ((points + 0.5) / layer.step - 0.5).clip(0, last)
        first = np.floor(places).astype(np.intp)
        steps = np.array([(0, 0), (0, 1), (1, 0), (1, 1)])[:, None]
        shares = np.abs(1 - steps - (places - first)).prod(2).astype(np.float32)
        samples = self._samples(layer, np.minimum(first + steps, last).reshape(-1, 2))
        return np.einsum("cn,cnf->nf", shares, samples.reshape(4, len(points), -1))

    def mapped(
        self, layer: Layer, function: Callable[[np.ndarray], np.ndarray], window: Window
    ) -> np.ndarray:
        """float32 (rows, columns, k): a `function` of the layer, interpolated at every `STEP` px.

        It turns (rows, columns, features) into (rows, columns, k), sample by sample. The sides of `window`
        are multiples of `STEP`. Beyond the picture, its edge is repeated.
        """
        factor, grid = layer.step // STEP, self._grid(layer)
        wanted = Window(*(side // layer.step for side in window.aligned(layer.step))).grown(int(factor > 1))
        known = wanted.clipped(grid)
        strips: dict[int, list[np.ndarray]] = {}
        for block in known.aligned(layer.block).tiles(layer.block):  # whole, so that all windows round alike
            part = function(self._block(layer, block[:2]))[block.clipped(known).within(block)]
            strips.setdefault(block.top, []).append(part)
        values = np.vstack([np.hstack(strip) for strip in strips.values()])
        rows, columns = known.within(wanted)
        margins = (rows.start, wanted.shape[0] - rows.stop), (columns.start, wanted.shape[1] - columns.stop)
        values = enlarged(np.pad(values, (*margins, (0, 0)), "edge"), factor)
        return values[Window(*(x // STEP for x in window)).within(Window(*(x * factor for x in wanted)))]

    def _grid(self, layer: Layer) -> Window:
        return Window(*(side // layer.step for side in self.area.aligned(layer.step)))

    def _samples(self, layer: Layer, places: np.ndarray) -> np.ndarray:
        corners, groups = np.unique(places // layer.block * layer.block, axis=0, return_inverse=True)
        members = [np.flatnonzero(groups.ravel() == group) for group in range(len(corners))]
        found = [
            self._block(layer, tuple(corner.tolist()))[*(places[member] - corner).T]
            for corner, member in zip(corners, members, strict=True)
        ]
        return np.concatenate(found)[np.argsort(np.concatenate(members))]

    def _block(self, layer: Layer, corner: tuple[int, ...]) -> np.ndarray:
        if (values := self._blocks.get((layer, corner))) is None:
            values = self._computed(layer, Window(0, 0, layer.block, layer.block).moved(*corner))
            if values.nbytes <= self._blocks.maxsize:
                self._blocks[layer, corner] = values
        return values

    def _computed(self, layer: Layer, block: Window) -> np.ndarray:
        around = block.grown(layer.margin).clipped(self._grid(layer))
        pixels = Window(*(side * layer.step for side in around))
        window = pixels.clipped(self.area)
        padding = (0, pixels.bottom - window.bottom), (0, pixels.right - window.right), (0, 0)
        views = [np.pad(view, padding, "symmetric") for view in self._read(window)]
        if layer.is_tokens:
            assert self._encode is not None
            values = np.dstack([self._encode(view, *around.shape) for view in views])
        else:
            values = _colour_features(views)
        return values[block.clipped(around).within(around)].copy()


def enlarged(values: np.ndarray, factor: int) -> np.ndarray:
    """`values` (rows, columns, k), interpolated linearly."""
    return np.dstack([cv2.resize(plane, None, fx=factor, fy=factor) for plane in np.moveaxis(values, 2, 0)])


def blurred(plane: np.ndarray, sigma: float) -> np.ndarray:
    """A Gaussian blur that reaches 3 `sigma`."""
    return cv2.GaussianBlur(plane, (2 * round(3 * sigma) + 1,) * 2, sigma)


def _colour_features(views: Sequence[np.ndarray]) -> np.ndarray:
    """(rows / STEP, columns / STEP, features). The views' lightness comes first, and the `PASSAGE` last."""
    lightness: list[np.ndarray] = []
    others: list[np.ndarray] = []
    passage: list[np.ndarray] = []
    for view in views:
        grey = view.mean(2)
        planes = [grey]
        if view.shape[2] == 3:
            red, green, blue = np.moveaxis(view, 2, 0)
            planes += [red - green, (red + green) / 2 - blue]
        for plane in planes:
            blurs = {sigma: blurred(_sampled(plane), sigma) for sigma in _BLURS}
            (lightness if plane is grey else others).append(blurs[1])
            passage += [blurs[_BLURS[-1]]] if view is views[0] else []
            others += [blurs[fine] - blurs[coarse] for fine, coarse in _CONTRASTS]
        sharp, soft, softer, softest = grey, *(blurred(grey, sigma) for sigma in (1, 2, 4))
        for band, sigma in ((sharp - soft, 1.5), (soft - softer, 3), (softer - softest, 5)):
            others.append(np.log(blurred(_sampled(np.abs(band)), sigma) + np.float32(_NOISE)))
    passage += [np.zeros_like(passage[0])] * (3 - len(passage))  # a grey scan has no hue
    return np.dstack(lightness + others + passage)


def _sampled(plane: np.ndarray) -> np.ndarray:
    return cv2.resize(plane, None, fx=1 / STEP, fy=1 / STEP, interpolation=cv2.INTER_AREA)
