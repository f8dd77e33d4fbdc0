"""MRF block-based context-aware inpainting (Ružić and Pižurica 2015; thesis 5.3), and its 2012 forerunner."""

import numpy as np

from restoration.context.blocks import Context
from restoration.context.gabor import gabor_magnitudes
from restoration.context.gist import GistContext
from restoration.context.textons import SIMILAR, TextonContext
from restoration.inpainting.patches.canvas import Canvas
from restoration.inpainting.patches.lattice import Lattice
from restoration.inpainting.patches.pruning import Rule, prune
from restoration.inpainting.patches.seams import stitch
from restoration.inpainting.patches.sources import Region, Sources
from restoration.mrf import infer


def fill(canvas: Canvas, *, textons: np.ndarray | None) -> None:
    """Without `textons`, the blocks are fixed and described by their gist."""
    sources, context, lattice = Sources(canvas), _context(canvas, textons), Lattice(canvas)
    regions: dict[int, Region] = {}

    def region(position: int) -> Region:
        cell = int(canvas.cell(position))
        if cell not in regions:
            nearby = sources.nearby(position)
            weights = 1 - np.exp(-context.dissimilarity(cell, nearby.cells) - SIMILAR)  # eq. 5.18
            chosen = context.matches(cell, nearby.cells)
            regions[cell] = sources.narrowed(nearby, chosen, None if textons is None else weights)
        return regions[cell]

    rule = Rule(region, keep=10, shortlist=24, beliefs=False, confident=0.5 if textons is None else 1.0)
    labels, graph, _ = prune(canvas, lattice, rule)
    stitch(canvas, lattice, labels[np.arange(len(labels)), infer(graph, "ncmp", iterations=10)])


def _context(canvas: Canvas, textons: np.ndarray | None) -> Context:
    image, known = canvas.picture(canvas.paint), canvas.picture(canvas.known)
    magnitudes = gabor_magnitudes(image, known)
    return (
        GistContext(magnitudes, image, known)
        if textons is None
        else TextonContext(magnitudes, known, textons)
    )
