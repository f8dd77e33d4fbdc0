"""MRF block-based context-aware inpainting (Ružić and Pižurica 2015; thesis 5.3), and its 2012 forerunner.

Departures from the published method:
- Blocks are split from twice the block size down to it, and textons are learnt once, so that tiles agree.
- With fixed blocks, colour is HSV only for three channels, and pruning follows thesis eq. 5.17 and 5.19.
"""

import numpy as np

from restoration.context.gist import GistContext, hsv_features
from restoration.context.textons import TextonContext
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.pruning import Rule, prune
from restoration.inpainting.patches.seams import stitch
from restoration.inpainting.patches.selection import Selection
from restoration.inpainting.patches.sources import Sources
from restoration.mrf import infer
from restoration.settings.fill import FillSettings


def fill(canvas: Canvas, settings: FillSettings, textons: np.ndarray) -> None:
    """Adaptive blocks described by their `textons`, as in the thesis."""
    image, known = canvas.picture(canvas.paint), canvas.picture(canvas.known)
    context = TextonContext(
        image, known, textons, settings.block_size, settings.block_threshold, settings.block_ratio
    )

    def weigh(dissimilarities: np.ndarray) -> np.ndarray:
        return 1 - np.exp(-dissimilarities - settings.block_threshold)  # eq. 5.18

    _solve(canvas, Selection(Sources(canvas), context, spanning=False, weigh=weigh))


def fill_fixed(canvas: Canvas, settings: FillSettings) -> None:
    """Fixed blocks described by their gist and HSV colour, as in 2012."""
    image, known = canvas.picture(canvas.paint), canvas.picture(canvas.known)
    context = GistContext(hsv_features(image, known), known, settings.block_size, settings.block_ratio)
    _solve(canvas, Selection(Sources(canvas), context, spanning=True))


def _solve(canvas: Canvas, selection: Selection) -> None:
    lattice = Lattice(canvas)
    rule = Rule(selection.region, keep=10, shortlist=24, beliefs=False)
    labels, graph, _ = prune(canvas, lattice, rule)
    stitch(canvas, lattice, labels[np.arange(len(labels)), infer(graph, "ncmp", iterations=10)])
